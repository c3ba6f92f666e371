// A ros2_control controller, written by sampled-regulator $version. Do not edit it: export again.
// This shell only carries values between ros2_control and the regulator_cycle functions, which hold all the logic.

#include <algorithm>
#include <array>
#include <atomic>
#include <chrono>
#include <cmath>
#include <limits>
#include <mutex>
#include <optional>
#include <set>
#include <stdexcept>
#include <string>
#include <vector>

#include <controller_interface/chainable_controller_interface.hpp>
#include <diagnostic_msgs/msg/diagnostic_array.hpp>
#include <pluginlib/class_list_macros.hpp>
#include <rclcpp/rclcpp.hpp>
#include <std_msgs/msg/float64.hpp>
#include <std_srvs/srv/set_bool.hpp>

#include "regulator.h"

namespace regulator_controller
{
#include "controller_helpers.cpp"

class Controller : public controller_interface::ChainableControllerInterface
{
public:
  CallbackReturn on_init() override { return CallbackReturn::SUCCESS; }

  InterfaceConfiguration command_interface_configuration() const override { return {INDIVIDUAL, command_names_}; }
  InterfaceConfiguration state_interface_configuration() const override { return {INDIVIDUAL, state_names_}; }

  CallbackReturn on_configure(const rclcpp_lifecycle::State &) override
  {
    try {
      name_interfaces();
      configure_cycle();
    } catch (const std::exception & error) {
      RCLCPP_ERROR(get_node()->get_logger(), "%s", error.what());
      return CallbackReturn::FAILURE;
    }
    advertise();
    return CallbackReturn::SUCCESS;
  }

  CallbackReturn on_cleanup(const rclcpp_lifecycle::State &) override
  {
    timer_.reset();
    enable_service_.reset();
    reference_subscription_.reset();
    return CallbackReturn::SUCCESS;
  }

  CallbackReturn on_activate(const rclcpp_lifecycle::State &) override
  {
    read_states();
    regulator_cycle_activate(&cycle_, readings_.data(), value_of(command_interfaces_[0]).value_or(NONE), leads_.data());
    std::copy_n(leads_.begin(), reference_interfaces_.size(), reference_interfaces_.begin());
    topic_reference_ = NONE;
    is_active_ = true;
    return CallbackReturn::SUCCESS;
  }

  CallbackReturn on_deactivate(const rclcpp_lifecycle::State &) override
  {
    is_active_ = false;
    finish_cycle(regulator_cycle_deactivate(&cycle_, leads_.data(), commands_.data()));
    return CallbackReturn::SUCCESS;
  }

protected:
  std::vector<hardware_interface::CommandInterface> on_export_reference_interfaces() override
  {
    std::vector<hardware_interface::CommandInterface> interfaces;
    reference_interfaces_.assign(reference_names_.size(), NONE);
    for (size_t i = 0; i < reference_names_.size(); ++i) {
      interfaces.emplace_back(get_node()->get_name(), reference_names_[i], &reference_interfaces_[i]);
    }
    return interfaces;
  }

  bool on_set_chained_mode(bool) override { return true; }

#if CONTROL_VERSION < 4
  return_type update_reference_from_subscribers() override
#else
  return_type update_reference_from_subscribers(const rclcpp::Time &, const rclcpp::Duration &) override
#endif
  {
    const double reference = topic_reference_.exchange(NONE);
    if (!std::isnan(reference)) std::fill_n(reference_interfaces_.begin(), REGULATOR_REFERENCES, reference);
    return return_type::OK;
  }

  // This returns OK after a fault too. ERROR would deactivate the whole chain, and leave the last command on.
  return_type update_and_write_commands(const rclcpp::Time & time, const rclcpp::Duration &) override
  {
    const Request request = request_.exchange(Request::NOTHING);
    if (request != Request::NOTHING) regulator_cycle_enable(&cycle_, request == Request::ARM);
    std::copy(reference_interfaces_.begin(), reference_interfaces_.end(), leads_.begin());
    const double * readings = read_states() ? readings_.data() : nullptr;
    finish_cycle(regulator_cycle_update(&cycle_, time.nanoseconds(), readings, leads_.data(), commands_.data()));
    return return_type::OK;
  }

private:
  enum class Request { NOTHING, ARM, DISARM };

  bool read_states()
  {
    bool is_whole = true;
    for (size_t i = 0; i < readings_.size(); ++i) {
      const auto value = value_of(state_interfaces_[i]);
      readings_[i] = value.value_or(NONE);
      is_whole = is_whole && value.has_value();
    }
    return is_whole;
  }

  void finish_cycle(bool has_commands)
  {
    for (size_t i = 0; i < command_interfaces_.size() && has_commands; ++i) {
      if (!write(command_interfaces_[i], commands_[i])) ++failed_writes_;
    }
    std::copy_n(leads_.begin(), reference_interfaces_.size(), reference_interfaces_.begin());
    const std::unique_lock<std::mutex> lock(report_mutex_, std::try_to_lock);
    if (lock) report_ = cycle_.report;
  }

#include "controller_setup.cpp"

  regulator_cycle cycle_{};
  Names state_names_, command_names_, reference_names_;
  std::array<double, REGULATOR_OUTPUTS> readings_{};
  std::array<double, REGULATOR_LEADS> leads_{};
  std::array<double, REGULATOR_COMMANDS> commands_{};

  // These cross between the control loop and the executor. The loop never waits for them.
  std::atomic<Request> request_{Request::NOTHING};
  std::atomic<double> topic_reference_{NONE};
  std::atomic<bool> is_active_{false};
  std::atomic<unsigned> failed_writes_{0};
  std::mutex report_mutex_;
  regulator_report report_{};

  regulator_fault logged_fault_ = REGULATOR_NO_FAULT;
  rclcpp::Publisher<DiagnosticArray>::SharedPtr diagnostics_;
  rclcpp::Service<SetBool>::SharedPtr enable_service_;
  rclcpp::Subscription<Float64>::SharedPtr reference_subscription_;
  rclcpp::TimerBase::SharedPtr timer_;
};
}  // namespace regulator_controller

PLUGINLIB_EXPORT_CLASS(regulator_controller::Controller, controller_interface::ChainableControllerInterface)

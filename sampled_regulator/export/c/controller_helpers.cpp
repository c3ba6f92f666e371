using controller_interface::CallbackReturn;
using controller_interface::InterfaceConfiguration;
using controller_interface::return_type;
using diagnostic_msgs::msg::DiagnosticArray;
using diagnostic_msgs::msg::DiagnosticStatus;
using std_msgs::msg::Float64;
using std_srvs::srv::SetBool;
using Names = std::vector<std::string>;

constexpr auto INDIVIDUAL = controller_interface::interface_configuration_type::INDIVIDUAL;
constexpr double NONE = std::numeric_limits<double>::quiet_NaN();

// From Jazzy on, an interface is locked, and reading or writing it can fail.
template <typename Interface>
std::optional<double> value_of(const Interface & interface)
{
#if CONTROL_VERSION < 4
  return interface.get_value();
#else
  return interface.template get_optional<double>();
#endif
}

bool write(hardware_interface::LoanedCommandInterface & interface, double value)
{
#if CONTROL_VERSION < 4
  interface.set_value(value);
  return true;
#else
  return interface.set_value(value);
#endif
}

// Accepts 50 for 50.0, and 5e-06, which ROS delivers as text. What is no number becomes NaN.
std::vector<double> numbers_in(const rclcpp::Parameter & parameter)
{
  switch (parameter.get_type()) {
    case rclcpp::PARAMETER_BOOL:
      return {parameter.as_bool() ? 1.0 : 0.0};
    case rclcpp::PARAMETER_INTEGER:
      return {static_cast<double>(parameter.as_int())};
    case rclcpp::PARAMETER_DOUBLE:
      return {parameter.as_double()};
    case rclcpp::PARAMETER_INTEGER_ARRAY:
      return {parameter.as_integer_array().begin(), parameter.as_integer_array().end()};
    case rclcpp::PARAMETER_DOUBLE_ARRAY:
      return parameter.as_double_array();
    case rclcpp::PARAMETER_STRING: {
      char * end = nullptr;
      const double value = std::strtod(parameter.as_string().c_str(), &end);
      return {*end == '\0' && !parameter.as_string().empty() ? value : NONE};
    }
    default:
      return {NONE};
  }
}

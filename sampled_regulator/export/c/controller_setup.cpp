  // Returns whether the user gave this parameter. It may have any type.
  bool is_given(const std::string & name, rclcpp::Parameter & parameter)
  {
    rcl_interfaces::msg::ParameterDescriptor any_type;
    any_type.dynamic_typing = true;
    if (!get_node()->has_parameter(name)) get_node()->declare_parameter(name, rclcpp::ParameterValue(), any_type);
    return get_node()->get_parameter(name, parameter) && parameter.get_type() != rclcpp::PARAMETER_NOT_SET;
  }

  // Returns a parameter's different names, of which there must be as many as in `defaults` unless that is empty.
  Names names(const std::string & name, const Names & defaults)
  {
    rclcpp::Parameter given;
    if (!is_given(name, given)) return defaults;
    Names found;
    if (given.get_type() == rclcpp::PARAMETER_STRING) found = {given.as_string()};
    if (given.get_type() == rclcpp::PARAMETER_STRING_ARRAY) found = given.as_string_array();
    const size_t count = defaults.empty() ? found.size() : defaults.size();
    if (found.empty() || found.size() != count || std::set<std::string>(found.begin(), found.end()).size() != count) {
      const std::string wanted = (defaults.empty() ? "" : std::to_string(count) + " ") + "different name(s)";
      throw std::invalid_argument(name + ": expected " + wanted + ", found " + given.value_to_string());
    }
    return found;
  }

  void name_interfaces()
  {
    Names joints = names("joints", {$joint_names});
#ifdef HAS_TILT
    joints = {names("cart_joint", {joints[0]})[0], names("pole_joint", {joints[1]})[0]};
#endif
    const std::string state = names("state_interface", {"position"})[0];
    const std::string command = names("interface_name", {"$interface_name"})[0];
#ifdef HAS_JOINTS
    if (command != "$interface_name" && (command == "position" || $is_servo)) {
      throw std::invalid_argument("interface_name: this design commands $interface_name, not " + command);
    }
#endif
    state_names_ = command_names_ = reference_names_ = {};
    for (const auto & joint : joints) state_names_.push_back(joint + "/" + state);
    for (const auto & joint : names("command_joints", {$command_joints})) {
      command_names_.push_back(joint + "/" + command);
    }
#ifdef HAS_SERVO
    for (const auto & passed : names("passed_interfaces", {})) {
      if (passed == "position" || passed == command || command_names_.size() == REGULATOR_COMMANDS) {
        throw std::invalid_argument("passed_interfaces: expected at most two others that zero stops, found " + passed);
      }
      command_names_.push_back(joints[0] + "/" + passed);
    }
    for (const auto & name : command_names_) reference_names_.push_back(joints[0] + name.substr(name.rfind('/')));
#else
    reference_names_.assign(state_names_.begin(), state_names_.begin() + REGULATOR_REFERENCES);
#endif
  }

  void configure_cycle()
  {
    regulator_cycle_init(&cycle_);
    rclcpp::Parameter given;
    for (const char * const * name = regulator_cycle_parameters; *name; ++name) {
      if (!is_given(*name, given)) continue;
      const std::vector<double> values = numbers_in(given);
      if (const char * wanted = regulator_cycle_set_parameter(&cycle_, *name, values.data(), values.size())) {
        throw std::invalid_argument(given.get_name() + ": expected " + wanted + ", found " + given.value_to_string());
      }
    }
    if (is_given("brake_on_fault", given) && numbers_in(given) != std::vector<double>{0.0}) {
      RCLCPP_WARN(get_node()->get_logger(), "brake_on_fault has no effect: only the regulator node has it");
    }
    for (const auto & entry : get_node()->get_node_parameters_interface()->get_parameter_overrides()) {
      if (get_node()->has_parameter(entry.first) || entry.first == "type") continue;
      RCLCPP_WARN(get_node()->get_logger(), "%s is no parameter of this controller", entry.first.c_str());
    }
    // Humble does not tell a controller the manager's rate.
    rclcpp::Parameter rate("update_rate", static_cast<int>(get_update_rate()));
    if (get_update_rate() == 0) get_node()->get_parameter("update_rate", rate);
    const char * wrong = regulator_cycle_configure(&cycle_, numbers_in(rate).at(0));
    if (wrong) throw std::invalid_argument(wrong);
    leads_.fill(NONE);
    request_ = Request::NOTHING;
    const std::lock_guard<std::mutex> lock(report_mutex_);
    report_ = cycle_.report;
  }

  void advertise()
  {
    const auto node = get_node();
    enable_service_ = node->create_service<SetBool>(
      "~/enable", [this](const SetBool::Request::SharedPtr request, SetBool::Response::SharedPtr response) {
        request_ = request->data ? Request::ARM : Request::DISARM;
        response->success = true;
        response->message = std::string(request->data ? "armed" : "disarmed") + (is_active_ ? "" : ", once active");
      });
    reference_subscription_ = node->create_subscription<Float64>(
      "~/reference", 1, [this](const Float64::SharedPtr message) { topic_reference_ = message->data; });
    // A plain publisher, since a lifecycle node's own is silent while the controller is inactive.
    diagnostics_ = rclcpp::create_publisher<DiagnosticArray>(*node, "/diagnostics", 10);
    timer_ = node->create_wall_timer(std::chrono::milliseconds(200), [this] { publish_diagnostics(); });
  }

  void publish_diagnostics()
  {
    std::unique_lock<std::mutex> lock(report_mutex_);
    const regulator_report report = report_;
    lock.unlock();
    const bool has_fault = report.status == REGULATOR_FAULT;
    const bool is_driving = is_active_ && report.status == REGULATOR_ENGAGED;
    const std::string state = is_active_ || has_fault ? regulator_status_name(report.status) : "inactive";
    const std::string fault = regulator_fault_name(report.fault);
    if (has_fault && report.fault != logged_fault_) RCLCPP_ERROR(get_node()->get_logger(), "fault: %s", fault.c_str());
    logged_fault_ = report.fault;

    DiagnosticStatus status;
    status.name = get_node()->get_name();
    status.hardware_id = REGULATOR_DESIGN_SHA256;
    status.level = has_fault ? DiagnosticStatus::ERROR : is_driving ? DiagnosticStatus::OK : DiagnosticStatus::WARN;
    status.message = has_fault ? fault : state;
    const auto add = [&status](const std::string & key, const std::string & value) {
      status.values.emplace_back();
      status.values.back().key = key;
      status.values.back().value = value;
    };
    add("state", state);
    add("fault", fault);
    add("periods", std::to_string(report.periods));
    add("lost", std::to_string(report.lost));
    add("outliers", std::to_string(report.outliers));
    add("overruns", std::to_string(report.overruns));
    add("saturated", std::to_string(report.saturated));
    add("refused_references", std::to_string(report.refused_references));
    add("failed_writes", std::to_string(failed_writes_.load()));
    std::string readings;
    for (const double reading : report.readings) readings += (readings.empty() ? "" : ", ") + std::to_string(reading);
    add("readings", readings);

    DiagnosticArray message;
    message.header.stamp = get_node()->now();
    message.status.push_back(status);
    diagnostics_->publish(message);
  }

name: colcon

on: [push, pull_request]

jobs:
  test:
    strategy:
      fail-fast: false
      matrix:
        distro: [humble, jazzy, kilted, lyrical]
    runs-on: ubuntu-latest
    container: ros:${{ matrix.distro }}
    timeout-minutes: 45
    defaults:
      run:
        shell: bash
    steps:
      - uses: actions/checkout@v4
        with:
          path: src/sampled_regulator
      - name: Install dependencies
        run: |
          apt-get update
          rosdep update --rosdistro ${{ matrix.distro }}
          rosdep install --from-paths src --ignore-src --rosdistro ${{ matrix.distro }} -y
      - name: Build and test
        run: |
          source /opt/ros/${{ matrix.distro }}/setup.bash
          colcon build
          colcon test --event-handlers console_direct+ --return-code-on-test-failure
      - name: Fail if a launch test was skipped
        run: python3 src/sampled_regulator/.ci/check_results.py build/sampled_regulator/pytest.xml
      - name: Export ros2_control controllers and build them
        run: |
          source install/setup.bash
          for problem in ctms_cart servo_joint two_rooms; do
            ros2 run sampled_regulator sampled-regulator export src/sampled_regulator/config/problems/$problem.yaml \
              --ros2-control --prefix $problem --out controllers/src/$problem
          done
          cd controllers
          rosdep install --from-paths src --ignore-src --rosdistro ${{ matrix.distro }} -y
          colcon build --event-handlers console_direct+

<?xml version="1.0"?>
<package format="3">
  <name>hj_safety</name>
  <version>0.1.0</version>
  <description>Hamilton-Jacobi collision avoidance for quadrotors</description>
  <maintainer email="maintainers@example.com">The hj_safety contributors</maintainer>
  <license>MIT</license>
  <export>
    <build_type>ament_python</build_type>
  </export>
</package>

<!-- What is added to a world for each vehicle. These plugins need its name. -->
<include>
  <uri>model://hj_quadrotor</uri>
  <name>$name</name>
  <pose>$pose</pose>
  <plugin filename="gz-sim-multicopter-control-system"
          name="gz::sim::systems::MulticopterVelocityControl">
    <robotNamespace>$name</robotNamespace>
    <commandSubTopic>cmd_vel</commandSubTopic>
    <comLinkName>base_link</comLinkName>
    <velocityGain>3.75 3.75 3.75</velocityGain> <!-- the mass, over a time constant of 0.4 s -->
    <attitudeGain>3.5 3.5 0.2</attitudeGain>
    <angularRateGain>0.42 0.42 0.15</angularRateGain>
    <maximumLinearAcceleration>4 4 3</maximumLinearAcceleration>
    <rotorConfiguration>
      <rotor>
        <jointName>front_right_joint</jointName><direction>1</direction>
        <forceConstant>1e-5</forceConstant><momentConstant>0.02</momentConstant>
      </rotor>
      <rotor>
        <jointName>back_left_joint</jointName><direction>1</direction>
        <forceConstant>1e-5</forceConstant><momentConstant>0.02</momentConstant>
      </rotor>
      <rotor>
        <jointName>front_left_joint</jointName><direction>-1</direction>
        <forceConstant>1e-5</forceConstant><momentConstant>0.02</momentConstant>
      </rotor>
      <rotor>
        <jointName>back_right_joint</jointName><direction>-1</direction>
        <forceConstant>1e-5</forceConstant><momentConstant>0.02</momentConstant>
      </rotor>
    </rotorConfiguration>
  </plugin>
  <plugin filename="gz-sim-odometry-publisher-system"
          name="gz::sim::systems::OdometryPublisher">
    <dimensions>3</dimensions>
    <odom_frame>world</odom_frame>
    <robot_base_frame>$name/base_link</robot_base_frame>
    <odom_publish_frequency>100</odom_publish_frequency>
  </plugin>
</include>

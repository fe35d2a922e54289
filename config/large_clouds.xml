<?xml version="1.0"?>
<!-- For Fast DDS, whose usual shared memory holds a tenth of a depth cloud. Give it to the sender:
     FASTRTPS_DEFAULT_PROFILES_FILE=large_clouds.xml, or FASTDDS_DEFAULT_PROFILES_FILE from Kilted on. -->
<profiles xmlns="http://www.eprosima.com">
  <transport_descriptors>
    <transport_descriptor>
      <transport_id>large</transport_id><type>SHM</type>
      <segment_size>33554432</segment_size>
    </transport_descriptor>
  </transport_descriptors>
  <participant profile_name="large" is_default_profile="true">
    <rtps><userTransports><transport_id>large</transport_id></userTransports></rtps>
  </participant>
</profiles>

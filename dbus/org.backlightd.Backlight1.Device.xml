<!DOCTYPE node PUBLIC "-//freedesktop//DTD D-BUS Object Introspection 1.0//EN"
 "http://www.freedesktop.org/standards/dbus/1.0/introspect.dtd">
<node>
  <interface name="org.backlightd.Backlight1.Device">
    <method name="SetBrightness">
      <arg name="level" type="u" direction="in"/>
    </method>
    <method name="FadeTo">
      <arg name="level" type="u" direction="in"/>
      <arg name="ms" type="u" direction="in"/>
    </method>
    <method name="StepUp">
      <arg name="level" type="u" direction="out"/>
    </method>
    <method name="StepDown">
      <arg name="level" type="u" direction="out"/>
    </method>
    <method name="Adjust">
      <arg name="percent" type="d" direction="in"/>
      <arg name="level" type="u" direction="out"/>
    </method>
    <method name="FadeBy">
      <arg name="percent" type="d" direction="in"/>
      <arg name="ms" type="u" direction="in"/>
      <arg name="level" type="u" direction="out"/>
    </method>
    <method name="FadeStep">
      <arg name="up" type="b" direction="in"/>
      <arg name="ms" type="u" direction="in"/>
      <arg name="level" type="u" direction="out"/>
    </method>
    <method name="TurnOn">
      <arg name="ms" type="u" direction="in"/>
    </method>
    <method name="TurnOff">
      <arg name="ms" type="u" direction="in"/>
    </method>
    <method name="Toggle">
      <arg name="on" type="b" direction="out"/>
    </method>
    <method name="Dim">
      <arg name="percent" type="d" direction="in"/>
    </method>
    <method name="Undim"/>
    <method name="Wake"/>
    <method name="InhibitIdle">
      <arg name="why" type="s" direction="in"/>
      <arg name="cookie" type="u" direction="out"/>
    </method>
    <method name="UninhibitIdle">
      <arg name="cookie" type="u" direction="in"/>
    </method>
    <method name="ForgetCorrection"/>
    <method name="ClearFault"/>
    <method name="ReadRegisters">
      <arg name="registers" type="ay" direction="out"/>
    </method>
    <signal name="Fault">
      <arg name="kind" type="s"/>
      <arg name="message" type="s"/>
    </signal>
    <property name="Name" type="s" access="read">
      <annotation name="org.freedesktop.DBus.Property.EmitsChangedSignal" value="const"/>
    </property>
    <property name="Chip" type="s" access="read">
      <annotation name="org.freedesktop.DBus.Property.EmitsChangedSignal" value="const"/>
    </property>
    <property name="MaxBrightness" type="u" access="read">
      <annotation name="org.freedesktop.DBus.Property.EmitsChangedSignal" value="const"/>
    </property>
    <property name="Scale" type="s" access="read"/>
    <property name="Brightness" type="u" access="readwrite"/>
    <property name="Percent" type="d" access="readwrite"/>
    <property name="ActualBrightness" type="u" access="read"/>
    <property name="Powered" type="b" access="readwrite"/>
    <property name="State" type="s" access="read"/>
    <property name="Faults" type="as" access="read"/>
    <property name="FaultDetails" type="a{ss}" access="read"/>
    <property name="CurrentMilliamps" type="d" access="read"/>
    <property name="FloorPercent" type="d" access="read">
      <annotation name="org.freedesktop.DBus.Property.EmitsChangedSignal" value="false"/>
    </property>
    <property name="OutputSteps" type="u" access="read">
      <annotation name="org.freedesktop.DBus.Property.EmitsChangedSignal" value="false"/>
    </property>
    <property name="LimitedBy" type="as" access="read"/>
    <property name="IdleInhibitors" type="as" access="read">
      <annotation name="org.freedesktop.DBus.Property.EmitsChangedSignal" value="false"/>
    </property>
    <property name="Auto" type="b" access="readwrite"/>
    <property name="Corrected" type="b" access="read"/>
    <property name="Night" type="b" access="read"/>
    <property name="AmbientLux" type="d" access="read">
      <annotation name="org.freedesktop.DBus.Property.EmitsChangedSignal" value="false"/>
    </property>
    <property name="Celsius" type="d" access="read">
      <annotation name="org.freedesktop.DBus.Property.EmitsChangedSignal" value="false"/>
    </property>
    <property name="Warmth" type="d" access="readwrite"/>
    <property name="Group" type="s" access="read">
      <annotation name="org.freedesktop.DBus.Property.EmitsChangedSignal" value="const"/>
    </property>
    <property name="Members" type="as" access="read">
      <annotation name="org.freedesktop.DBus.Property.EmitsChangedSignal" value="const"/>
    </property>
  </interface>
</node>

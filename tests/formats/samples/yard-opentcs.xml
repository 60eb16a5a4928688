<?xml version="1.0" encoding="UTF-8" standalone="yes"?>
<model version="7.0.0" name="yard">
    <point name="dock" positionX="0" positionY="0"/>
    <point name="007" positionX="4000" positionY="0"/>
    <point name="Tür" xPosition="4000" yPosition="3000"/>
    <path name="a" sourcePoint="dock" destinationPoint="007" length="4000" maxVelocity="900" maxReverseVelocity="500" locked="false"/>
    <path name="b" sourcePoint="007" destinationPoint="Tür" length="3000" maxVelocity="900" maxReverseVelocity="0" locked="false"/>
    <path name="c" sourcePoint="dock" destinationPoint="Tür" length="1" maxVelocity="0" maxReverseVelocity="500" locked="false"/>
    <path name="d" sourcePoint="Tür" destinationPoint="007" length="3000" maxVelocity="900" maxReverseVelocity="0" locked="true"/>
</model>

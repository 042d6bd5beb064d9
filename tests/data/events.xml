<?xml version="1.0" encoding="UTF-8"?>
<sbml xmlns="http://www.sbml.org/sbml/level3/version2/core" level="3" version="2">
  <model>
    <listOfParameters>
      <parameter id="clock" value="0" constant="false"/>
      <parameter id="seen" value="0" constant="false"/>
      <parameter id="ordered" value="1" constant="false"/>
      <parameter id="lag" value="1" constant="true"/>
    </listOfParameters>
    <listOfRules>
      <rateRule variable="clock"><math xmlns="http://www.w3.org/1998/Math/MathML"><cn>1</cn></math></rateRule>
    </listOfRules>
    <listOfEvents>
      <event id="tick" useValuesFromTriggerTime="true">
        <trigger initialValue="true" persistent="true">
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply><lt/><apply><rem/><ci>clock</ci><cn>1</cn></apply><cn>0.5</cn></apply>
          </math>
        </trigger>
        <delay><math xmlns="http://www.w3.org/1998/Math/MathML"><ci>lag</ci></math></delay>
        <listOfEventAssignments>
          <eventAssignment variable="seen"><math xmlns="http://www.w3.org/1998/Math/MathML"><ci>clock</ci></math></eventAssignment>
        </listOfEventAssignments>
      </event>
      <event id="second" useValuesFromTriggerTime="false">
        <trigger initialValue="false" persistent="true">
          <math xmlns="http://www.w3.org/1998/Math/MathML"><apply><geq/><ci>clock</ci><cn>3.3</cn></apply></math>
        </trigger>
        <priority><math xmlns="http://www.w3.org/1998/Math/MathML"><cn>1</cn></math></priority>
        <listOfEventAssignments>
          <eventAssignment variable="ordered">
            <math xmlns="http://www.w3.org/1998/Math/MathML"><apply><times/><ci>ordered</ci><cn>10</cn></apply></math>
          </eventAssignment>
        </listOfEventAssignments>
      </event>
      <event id="first" useValuesFromTriggerTime="false">
        <trigger initialValue="false" persistent="true">
          <math xmlns="http://www.w3.org/1998/Math/MathML"><apply><geq/><ci>clock</ci><cn>3.3</cn></apply></math>
        </trigger>
        <priority><math xmlns="http://www.w3.org/1998/Math/MathML"><cn>2</cn></math></priority>
        <listOfEventAssignments>
          <eventAssignment variable="ordered">
            <math xmlns="http://www.w3.org/1998/Math/MathML"><apply><plus/><ci>ordered</ci><cn>2</cn></apply></math>
          </eventAssignment>
        </listOfEventAssignments>
      </event>
    </listOfEvents>
  </model>
</sbml>

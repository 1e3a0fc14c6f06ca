<?xml version="1.0" encoding="UTF-8"?>
<opsa-mef>
  <define-fault-tree name="cooling">
    <define-gate name="no_cooling">
      <label>No water reaches the condenser</label>
      <or>
        <basic-event name="valve"/>
        <gate name="pumps"/>
      </or>
    </define-gate>
    <define-gate name="pumps">
      <atleast min="2">
        <basic-event name="pump_a"/>
        <basic-event name="pump_b"/>
        <basic-event name="pump_c"/>
      </atleast>
    </define-gate>
  </define-fault-tree>
  <model-data>
    <define-parameter name="pump_fails"><float value="0.1"/></define-parameter>
    <define-basic-event name="valve"><float value="0.01"/></define-basic-event>
    <define-basic-event name="pump_a"><parameter name="pump_fails"/></define-basic-event>
    <define-basic-event name="pump_b"><parameter name="pump_fails"/></define-basic-event>
    <define-basic-event name="pump_c"><parameter name="pump_fails"/></define-basic-event>
  </model-data>
</opsa-mef>

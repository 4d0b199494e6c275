<event time="2025-03-04T09:00:01Z" level="INFO" service="gateway"><message>listening on port 8443</message></event>
<event time="2025-03-04T09:00:07Z" level="INFO" service="billing"><message>invoice run started</message><ms>12</ms></event>
<event time="2025-03-04T09:01:15Z" level="WARN" service="billing"><message>slow reply from the tax service</message><ms>2140</ms></event>
<event time="2025-03-04T09:01:44Z" level="ERROR" service="billing"><message>invoice 1042 has no address</message><ms>31</ms></event>
<event time="2025-03-04T09:02:02Z" level="INFO" service="search"><message>reindexed "café &amp; bar"</message><ms>480</ms></event>
<event time="2025-03-04T09:03:30Z" level="ERROR" service="gateway"><message>upstream search timed out</message><ms>5000</ms></event>
<event time="2025-03-04T09:03:31Z" level="INFO" service="gateway"><message>retry succeeded</message><ms>87</ms></event>

<?xml version="1.0" encoding="UTF-8"?>
<feed xmlns="http://www.w3.org/2005/Atom" xmlns:geo="http://www.georss.org/georss">
  <title>Harbour notices</title>
  <entry>
    <title>Buoy 4 is off station</title>
    <updated>2025-03-03T16:20:00Z</updated>
    <link href="https://example.org/notices/88"/>
    <geo:point>55.61 12.98</geo:point>
  </entry>
  <entry>
    <title>Dredging in the north basin</title>
    <updated>2025-02-27T08:00:00Z</updated>
    <link href="https://example.org/notices/87"/>
    <geo:point>55.63 13.00</geo:point>
  </entry>
</feed>

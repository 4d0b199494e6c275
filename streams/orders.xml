<?xml version="1.0" encoding="UTF-8"?>
<shop region="eu">
  <order id="1001" state="paid">
    <buyer>Café Müller</buyer>
    <line sku="A-7" quantity="2">19.90</line>
    <line sku="B-2" quantity="1">120.00</line>
  </order>
  <order id="1002" state="open">
    <buyer>Nuts, Bolts &amp; Co</buyer>
    <line sku="B-2" quantity="3">360.00</line>
  </order>
  <order id="1003" state="paid">
    <buyer>Malmö Marin</buyer>
    <line sku="C-9" quantity="10">45.50</line>
  </order>
</shop>

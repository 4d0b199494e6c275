<products>
  <product sku="A-7">hinge</product>
  <product sku="B-2">bench vice</product>
  <product sku="C-9">shackle</product>
</products>

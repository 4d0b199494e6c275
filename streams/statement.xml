<?xml version="1.0" encoding="UTF-8"?>
<Document xmlns="urn:iso:std:iso:20022:tech:xsd:camt.053.001.08">
  <BkToCstmrStmt>
    <Stmt>
      <Id>2025-03</Id>
      <Ntry>
        <Amt Ccy="EUR">139.90</Amt>
        <CdtDbtInd>CRDT</CdtDbtInd>
        <BookgDt><Dt>2025-03-03</Dt></BookgDt>
        <AddtlNtryInf>Order 1001, thank you</AddtlNtryInf>
      </Ntry>
      <Ntry>
        <Amt Ccy="EUR">800.10</Amt>
        <CdtDbtInd>DBIT</CdtDbtInd>
        <BookgDt><Dt>2025-03-04</Dt></BookgDt>
        <AddtlNtryInf>Rent for March</AddtlNtryInf>
      </Ntry>
    </Stmt>
  </BkToCstmrStmt>
</Document>

# Give this after a cell's file, with a second -c. With no uplink grants, all HARQ-ACK and CSI go on PUCCH.
test_mode:
  test_ue: { pusch_active: false }

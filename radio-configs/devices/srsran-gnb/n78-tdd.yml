# srsRAN Project gNB: n78, TDD, 20 MHz at 30 kHz.
# One test UE, no core network, every address on loopback. docs/radios.md shows how to run nrul against it.
cell_cfg:
  band: 78
  dl_arfcn: 650000           # 3750 MHz
  channel_bandwidth_MHz: 20
  common_scs: 30
  pci: 142

ru_sdr:
  device_driver: zmq
  srate: 23.04
  device_args: tx_port=tcp://127.0.0.1:2000,rx_port=tcp://127.0.0.1:2001,base_srate=23.04e6
  tx_gain: 0
  rx_gain: 0

cu_cp:
  amf: { no_core: true, addr: 127.0.0.1, bind_addr: 127.0.0.1 }

# The scheduler serves this UE with full buffers whatever it hears, while the PHY really decodes.
test_mode:
  test_ue: { rnti: 0x4601, cqi: 11, ri: 1, pdsch_active: true, pusch_active: true }

log:
  filename: gnb.log
  all_level: warning
  phy_level: info            # what it decoded, for tools/srsran/compare_log.py
  du_level: info             # SIB1, for tools/srsran/ue_from_log.py
  f1ap_level: debug          # the UE's CellGroupConfig, likewise
  f1ap_json_enabled: true
  hex_max_size: 400

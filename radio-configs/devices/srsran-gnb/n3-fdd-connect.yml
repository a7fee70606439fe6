# srsRAN Project gNB for `nrul connect`: n3, FDD, 10 MHz at 15 kHz.
# No core network, and every address on loopback. docs/connect.md shows how to run nrul against it.
cell_cfg:
  band: 3
  dl_arfcn: 368500           # 1842.5 MHz
  channel_bandwidth_MHz: 10
  common_scs: 15
  pdcch:
    common: { ss0_index: 0, coreset0_index: 6 }
    dedicated: { ss2_type: common, dci_format_0_1_and_1_1: false }
  prach: { prach_config_index: 1 }
  pdsch: { mcs_table: qam64 }
  pusch: { mcs_table: qam64 }
  pci: 1
  plmn: "00101"
  tac: 7

ru_sdr:
  device_driver: zmq
  srate: 11.52
  device_args: tx_port=tcp://127.0.0.1:2000,rx_port=tcp://127.0.0.1:2001,base_srate=11.52e6
  tx_gain: 0
  rx_gain: 0

cu_cp:
  amf: { no_core: true, addr: 127.0.0.1, bind_addr: 127.0.0.1 }
  # Otherwise it releases a UE without NAS after 3 s.
  request_pdu_session_timeout: 3600
  inactivity_timer: 7200

log:
  filename: gnb.log
  all_level: info

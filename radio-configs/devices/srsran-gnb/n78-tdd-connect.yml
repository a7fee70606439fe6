# srsRAN Project gNB for `nrul connect`: n78, TDD, 20 MHz at 30 kHz.
# No core network, and every address on loopback. docs/connect.md shows how to run nrul against it.
cell_cfg:
  band: 78
  dl_arfcn: 632628           # 3489.42 MHz
  channel_bandwidth_MHz: 20
  common_scs: 30
  pci: 1
  plmn: "00101"
  tac: 7

ru_sdr:
  device_driver: zmq
  srate: 23.04
  device_args: tx_port=tcp://127.0.0.1:2000,rx_port=tcp://127.0.0.1:2001,base_srate=23.04e6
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

# srsRAN Project's gNB for srsUE: n3, FDD, 10 MHz at 15 kHz, with no core network and every address on loopback.
cell_cfg:
  band: 3
  dl_arfcn: 368500
  channel_bandwidth_MHz: 10
  common_scs: 15
  pci: 1
  plmn: "00101"
  tac: 7
  # srsUE needs fallback DCIs in a common search space, 64QAM and a preamble of format 0.
  pdcch:
    common: { ss0_index: 0, coreset0_index: 6 }
    dedicated: { ss2_type: common, dci_format_0_1_and_1_1: false }
  pdsch: { mcs_table: qam64 }
  pusch: { mcs_table: qam64 }
  prach: { prach_config_index: 1 }

ru_sdr:
  device_driver: zmq
  srate: 11.52
  device_args: tx_port=tcp://127.0.0.1:2000,rx_port=tcp://127.0.0.1:2001,base_srate=11.52e6
  tx_gain: 0
  rx_gain: 0

cu_cp:
  amf: { no_core: true, addr: 127.0.0.1, bind_addr: 127.0.0.1 }
  # Or it releases a UE that gets no session within 3 s.
  inactivity_timer: 7200
  request_pdu_session_timeout: 3600

log: { filename: gnb.log, all_level: info, hex_max_size: 64 }

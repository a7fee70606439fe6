// Puts nrul under the call by which OpenAirInterface's nr-uesoftmodem (2025.w36) makes an uplink slot, with no change
// to its source. Link this file and libnrul into the program, with
//
//     -Wl,--wrap=phy_procedures_nrUE_TX

#include "PHY/defs_nr_UE.h"
#include "SCHED_NR_UE/defs.h"
#include "common/utils/nr/nr_common.h"

#include "../adapter-kit/kit.h"

#if __BYTE_ORDER__ != __ORDER_LITTLE_ENDIAN__
#error "OAI's words of UCI are handed over as bytes, lowest first"
#endif

__typeof__(phy_procedures_nrUE_TX) __real_phy_procedures_nrUE_TX;

// Whatever power its MAC asks for, OAI's PHY sends a resource element at AMP, and one of a PUSCH 3 dB lower.
static const float GAIN = (float)AMP / INT16_MAX;
static const float PUSCH_GAIN_DB = -3.01f;

static NrulBits packed(const uint64_t *word, size_t count) { return (NrulBits){(const uint8_t *)word, count}; }

static bool add_pusch(const PHY_VARS_NR_UE *ue, const nfapi_nr_ue_pusch_pdu_t *pdu) {
    static const uint32_t ALPHA_PERCENT[] = {50, 65, 80, 100};
    const nfapi_nr_ue_pusch_uci_t *uci = &pdu->pusch_uci;
    if (pdu->frequency_hopping) return kit_refuse("PUSCH hopping: OAI's PDU has no second hop");
    if (pdu->pdu_bit_map & PUSCH_PDU_BITMAP_PUSCH_PTRS) return kit_refuse("PT-RS: OAI's ptrs_ports_list dangles here");
    if (uci->harq_ack_bit_length > 64 || uci->csi_part1_bit_length > 64 || uci->csi_part2_bit_length > 64) {
        return kit_refuse("more UCI on PUSCH than OAI's words hold");
    }

    NrulPusch pusch;
    nrul_pusch_init(&pusch, sizeof pusch);
    pusch.rnti = pdu->rnti;
    pusch.n_id = pdu->data_scrambling_id;
    pusch.prb = pdu->bwp_start + pdu->rb_start;
    pusch.prbs = pdu->rb_size;
    pusch.symbol = pdu->start_symbol_index;
    pusch.symbols = pdu->nr_of_symbols;
    pusch.transform_precoding = pdu->transform_precoding == transformPrecoder_enabled;
    pusch.qm = pdu->qam_mod_order;
    pusch.code_rate_x2048 = pdu->target_code_rate / 5;
    pusch.gain_db = PUSCH_GAIN_DB;
    pusch.layers = pdu->nrOfLayers;
    // OAI gives 0 also where there is no precoder. TPMI 0 leaves each layer on its own port, too.
    if (pdu->Tpmi != 0) {
        pusch.tpmi = pdu->Tpmi;
        pusch.antenna_ports = ue->frame_parms.nb_antennas_tx;
    }

    // The PDU's own pointer to the block is stale by now, and only DCI 0_1 sets its ulsch_indicator.
    pusch.data = ue->ul_harq_processes[pdu->pusch_data.harq_process_id].payload_AB;
    pusch.data_bytes = pdu->pusch_data.tb_size;
    pusch.tbs = 8 * pdu->pusch_data.tb_size;
    pusch.ul_sch = pusch.tbs > 0;
    pusch.rv = pdu->pusch_data.rv_index;
    if (pdu->tbslbrm != 0) pusch.tbs_lbrm = pdu->tbslbrm;

    pusch.dmrs_symbols = pdu->ul_dmrs_symb_pos;
    // After a DCI 0_0 OAI names no port, and means port 0.
    if (pdu->dmrs_ports != 0) pusch.dmrs_port_mask = pdu->dmrs_ports;
    pusch.dmrs_type = pdu->dmrs_config_type == pusch_dmrs_type1 ? 1 : 2;
    pusch.dmrs_cdm_groups_without_data = pdu->num_dmrs_cdm_grps_no_data;
    pusch.dmrs_n_id = pdu->ul_dmrs_scrambling_id;
    pusch.dmrs_n_scid = pdu->scid;
    pusch.dmrs_u = pdu->dfts_ofdm.low_papr_group_number;
    pusch.dmrs_v = pdu->dfts_ofdm.low_papr_sequence_number;

    pusch.uci_packing = NRUL_PACKED_LSB_FIRST;
    pusch.harq_ack = packed(&uci->harq_payload, uci->harq_ack_bit_length);
    pusch.csi1 = packed(&uci->csi_part1_payload, uci->csi_part1_bit_length);
    pusch.csi2 = packed(&uci->csi_part2_payload, uci->csi_part2_bit_length);
    pusch.beta_offset_harq_ack = uci->beta_offset_harq_ack;
    pusch.beta_offset_csi1 = uci->beta_offset_csi1;
    pusch.beta_offset_csi2 = uci->beta_offset_csi2;
    pusch.alpha_percent = ALPHA_PERCENT[uci->alpha_scaling % 4];
    return kit_count(KIT_PUSCH, nrul_tx_add_pusch(kit_tx, &pusch));
}

static bool add_pucch(const fapi_nr_ul_config_pucch_pdu *pdu) {
    if (pdu->n_bit > 64) return kit_refuse("more UCI on PUCCH than OAI's word holds");

    NrulPucch pucch;
    nrul_pucch_init(&pucch, sizeof pucch);
    pucch.format = pdu->format_type;
    pucch.symbol = pdu->start_symbol_index;
    pucch.symbols = pdu->nr_of_symbols;
    pucch.prb = pdu->bwp_start + pdu->prb_start;
    if (pucch.format == 2 || pucch.format == 3) pucch.prbs = pdu->prb_size;
    if (pdu->freq_hop_flag) pucch.second_hop_prb = pdu->bwp_start + pdu->second_hop_prb;

    pucch.hopping_id = pdu->hopping_id;
    pucch.group_hopping = pdu->group_hop_flag;
    pucch.sequence_hopping = pdu->sequence_hop_flag;
    pucch.initial_cyclic_shift = pdu->initial_cyclic_shift;
    if (pucch.format == 1) pucch.occ_index = pdu->time_domain_occ_idx;
    if (pucch.format == 4) {
        pucch.occ_index = pdu->pre_dft_occ_idx;
        pucch.occ_length = pdu->pre_dft_occ_len;
    }
    pucch.rnti = pdu->rnti;
    pucch.n_id = pdu->data_scrambling_id;
    pucch.dmrs_n_id = pdu->dmrs_scrambling_id;
    pucch.additional_dmrs = pdu->add_dmrs_flag;
    pucch.pi2_bpsk = pdu->pi_2bpsk;

    // OAI has joined HARQ-ACK, SR and CSI part 1, which are coded as one. Format 0 has them in m_cs.
    pucch.uci_packing = NRUL_PACKED_LSB_FIRST;
    pucch.harq_ack = packed(&pdu->payload, pdu->n_bit);
    pucch.m_cs = pdu->mcs;
    return kit_count(KIT_PUCCH, nrul_tx_add_pucch(kit_tx, &pucch));
}

static bool add_srs(const fapi_nr_ul_config_srs_pdu *pdu) {
    enum { GROUP_HOPPING = 1, SEQUENCE_HOPPING = 2, APERIODIC = 0 };
    NrulSrs srs;
    nrul_srs_init(&srs, sizeof srs);
    // OAI's MAC leaves this as RRC's startPosition, which counts from the slot's end.
    srs.symbol = NR_NUMBER_OF_SYMBOLS_PER_SLOT - 1 - pdu->time_start_position;
    srs.symbols = 1u << pdu->num_symbols;
    srs.antenna_ports = 1u << pdu->num_ant_ports;
    srs.comb = 2u << pdu->comb_size;
    srs.comb_offset = pdu->comb_offset;
    srs.cyclic_shift = pdu->cyclic_shift;
    srs.sequence_id = pdu->sequence_id;
    srs.group_hopping = pdu->group_or_sequence_hopping == GROUP_HOPPING;
    srs.sequence_hopping = pdu->group_or_sequence_hopping == SEQUENCE_HOPPING;

    srs.c_srs = pdu->config_index;
    srs.b_srs = pdu->bandwidth_index;
    // n_shift counts from common block 0 unless that would put it below the BWP (TS 38.211 6.4.1.4.3).
    srs.prb = pdu->frequency_shift + (pdu->bwp_start <= pdu->frequency_shift ? 0 : pdu->bwp_start);
    srs.freq_position = pdu->frequency_position;
    srs.b_hop = pdu->frequency_hopping;
    srs.repetition = 1u << pdu->num_repetitions;
    if (pdu->resource_type != APERIODIC) srs.period_slots = pdu->t_srs;
    return kit_count(KIT_SRS, nrul_tx_add_srs(kit_tx, &srs));
}

enum { FIRST_SHORT_FORMAT = 4 };

static NrulPrach preamble(const PHY_VARS_NR_UE *ue, const fapi_nr_ul_config_prach_pdu *pdu) {
    // OAI's numbers skip B2 and B3.
    enum { OAI_B4 = 8, SKIPPED = 2 };
    const fapi_nr_prach_config_t *config = &ue->nrUE_config.prach_config;

    NrulPrach prach;
    nrul_prach_init(&prach, sizeof prach);
    prach.format = pdu->prach_format + (pdu->prach_format >= OAI_B4 ? SKIPPED : 0);
    if (prach.format >= FIRST_SHORT_FORMAT) prach.scs_khz = 15u << config->prach_sub_c_spacing;
    prach.root_sequence_index = pdu->root_seq_id;
    prach.n_cs = pdu->num_cs;
    prach.restricted_set = pdu->restricted_set;
    prach.preamble = pdu->ra_PreambleIndex;
    prach.prb = config->num_prach_fd_occasions_list[pdu->num_ra].k1;
    prach.symbol = pdu->prach_start_symbol;
    return prach;
}

static int preamble_slots(const PHY_VARS_NR_UE *ue, const fapi_nr_ul_config_prach_pdu *pdu) {
    if (pdu->prach_format >= FIRST_SHORT_FORMAT) return 1;
    return get_long_prach_dur(pdu->prach_format, ue->frame_parms.numerology_index);
}

static bool has_preamble(const PHY_VARS_NR_UE *ue, const UE_nr_rxtx_proc_t *proc) {
    const NR_UE_PRACH *state = ue->prach_vars[proc->gNB_id];
    if (!state->active) return false;

    int since_first = proc->nr_slot_tx - state->prach_pdu.prach_slot;
    return since_first >= 0 && since_first < preamble_slots(ue, &state->prach_pdu);
}

// Ends the preamble once each of its slots has taken it. A later slot's thread may come first, so they are counted.
static void take_preamble_slot(NR_UE_PRACH *state, int slots) {
    if (__atomic_add_fetch(&state->num_prach_slots, 1, __ATOMIC_ACQ_REL) < slots) return;
    state->num_prach_slots = 0;
    state->active = false;
}

// Slots alternate between threads, so each slot of a long preamble has nrul start it again from its first.
static bool add_preamble(PHY_VARS_NR_UE *ue, const UE_nr_rxtx_proc_t *proc, uint64_t frame_start) {
    NR_UE_PRACH *state = ue->prach_vars[proc->gNB_id];
    NrulPrach prach = preamble(ue, &state->prach_pdu);
    int first_slot = state->prach_pdu.prach_slot;
    take_preamble_slot(state, preamble_slots(ue, &state->prach_pdu));

    if (!kit_check(nrul_tx_begin(kit_tx, frame_start + first_slot))) return false;
    NrulStatus status = nrul_tx_add_prach(kit_tx, &prach);
    if (proc->nr_slot_tx == first_slot) return kit_count(KIT_PRACH, status);
    return kit_check(status) && kit_check(nrul_tx_begin(kit_tx, frame_start + proc->nr_slot_tx));
}

// Opens the slot, with the preamble in it if there is one.
static bool begin(PHY_VARS_NR_UE *ue, const UE_nr_rxtx_proc_t *proc) {
    const NR_DL_FRAME_PARMS *cell = &ue->frame_parms;
    if (cell->Ncp != NORMAL) return kit_refuse("the extended cyclic prefix");

    NrulCarrier carrier;
    nrul_carrier_init(&carrier, sizeof carrier);
    carrier.scs_khz = cell->subcarrier_spacing / 1000;
    carrier.prbs = cell->N_RB_UL;
    carrier.cell_id = cell->Nid_cell;
    carrier.fft_size = cell->ofdm_symbol_size;
    carrier.frequency_hz = cell->ul_CarrierFreq;
    carrier.shift_7p5khz = ue->nrUE_config.carrier_config.frequency_shift_7p5khz;
    if (!kit_check(kit_use_carrier(&carrier, cell->nb_antennas_tx))) return false;

    uint64_t frame_start = (uint64_t)proc->frame_tx * cell->slots_per_frame;
    if (has_preamble(ue, proc) && add_preamble(ue, proc, frame_start)) return true;
    return kit_check(nrul_tx_begin(kit_tx, frame_start + proc->nr_slot_tx));
}

static size_t slot_samples(const PHY_VARS_NR_UE *ue, const UE_nr_rxtx_proc_t *proc) {
    return ue->frame_parms.get_samples_per_slot(proc->nr_slot_tx, &ue->frame_parms);
}

// A PDU that is refused is left out, and the rest of its slot is sent.
static void transmit(PHY_VARS_NR_UE *ue, const UE_nr_rxtx_proc_t *proc, const nr_phy_data_tx_t *pdus, c16_t **ports) {
    bool open = begin(ue, proc);
    if (open) {
        if (pdus->ulsch.status == ACTIVE) add_pusch(ue, &pdus->ulsch.pusch_pdu);
        if (pdus->srs_vars.active) add_srs(&pdus->srs_vars.srs_config_pdu);
        for (size_t n = 0; n < sizeofArray(pdus->pucch_vars.active); n++) {
            if (pdus->pucch_vars.active[n]) add_pucch(&pdus->pucch_vars.pucch_pdu[n]);
        }
    }

    NrulTuning tuning;
    nrul_tuning_init(&tuning, sizeof tuning);
    tuning.gain = GAIN;
    size_t room = slot_samples(ue, proc);
    for (int port = 0; port < ue->frame_parms.nb_antennas_tx; port++) {
        size_t count;
        int16_t *iq = (int16_t *)ports[port];
        bool written = open && kit_check(nrul_tx_samples_i16(kit_tx, port, &tuning, iq, room, &count));
        if (!written) memset(iq, 0, room * sizeof(c16_t));
    }
}

// What a comparison of this slot counts under; KIT_CHANNELS if it is empty, or if OAI's PHY cannot make all of it.
static KitChannel main_channel(const PHY_VARS_NR_UE *ue, const UE_nr_rxtx_proc_t *proc, const nr_phy_data_tx_t *pdus) {
    const nfapi_nr_ue_pusch_uci_t *uci = &pdus->ulsch.pusch_pdu.pusch_uci;
    const NR_UE_PRACH *prach = ue->prach_vars[proc->gNB_id];
    if (prach->active) {
        bool one_slot = has_preamble(ue, proc) && preamble_slots(ue, &prach->prach_pdu) == 1;
        return one_slot && pdus->ulsch.status != ACTIVE ? KIT_PRACH : KIT_CHANNELS;
    }

    if (pdus->ulsch.status == ACTIVE) {
        return uci->harq_ack_bit_length + uci->csi_part1_bit_length == 0 ? KIT_PUSCH : KIT_CHANNELS;
    }
    if (pdus->srs_vars.active) return KIT_SRS;
    return pdus->pucch_vars.active[0] ? KIT_PUCCH : KIT_CHANNELS;
}

// Has OAI's PHY make the slot first, and then nrul, whose samples are sent.
static void compare(KitChannel channel, PHY_VARS_NR_UE *ue, const UE_nr_rxtx_proc_t *proc, nr_phy_data_tx_t *pdus,
                    c16_t **ports) {
    size_t count = slot_samples(ue, proc);
    nr_phy_data_tx_t used_up = *pdus;
    NR_UE_PRACH *prach = ue->prach_vars[proc->gNB_id];
    NR_UE_PRACH prach_before = *prach;
    // For a preamble OAI writes only its own samples.
    if (channel == KIT_PRACH) memset(ports[0], 0, count * sizeof(c16_t));

    double start_us = kit_now_us();
    __real_phy_procedures_nrUE_TX(ue, proc, &used_up, ports);
    double stack_us = kit_now_us() - start_us;

    c16_t theirs[count];
    memcpy(theirs, ports[0], sizeof theirs);
    if (channel == KIT_PRACH) *prach = prach_before;

    start_us = kit_now_us();
    transmit(ue, proc, pdus, ports);
    double nrul_us = kit_now_us() - start_us;

    KitMatch match = {0};
    for (size_t n = 0; n < count; n++) kit_match(&match, theirs[n].r, theirs[n].i, ports[0][n].r, ports[0][n].i);
    kit_record(channel, stack_us, nrul_us, &match);
}

void __wrap_phy_procedures_nrUE_TX(PHY_VARS_NR_UE *ue, const UE_nr_rxtx_proc_t *proc, nr_phy_data_tx_t *pdus,
                                   c16_t **ports) {
    KitChannel channel = kit_compares ? main_channel(ue, proc, pdus) : KIT_CHANNELS;
    if (channel == KIT_CHANNELS) {
        transmit(ue, proc, pdus, ports);
    } else {
        compare(channel, ue, proc, pdus, ports);
    }
}

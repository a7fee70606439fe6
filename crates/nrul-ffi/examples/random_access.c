// A small MAC on the DCI seam: random access, an SR, HARQ both ways and a PDCCH order. It checks what nrul sends.
//
//     cc random_access.c $(pkg-config --cflags --libs nrul)

#include <inttypes.h>
#include <nrul.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { RESPONSE_WINDOW = 10, TC_RNTI = 0x4711, COMMON = 1, UE_SPECIFIC = 2 };

typedef struct {
    NrulUe *ue;
    uint64_t undecided;   // the first uplink slot that can still be asked for
    uint32_t preamble;
    uint32_t attempt;
    uint64_t window_end;  // 0 unless a response is awaited
    int wants_grant;
    size_t lines;
} Mac;

// The cell is DDDDDDSUUU at 30 kHz, with PRACH in slot 19 and SR in slot 7 of each frame.
static const char *const EXPECTED[] = {
    "19: preamble 17 for RA-RNTI 267 at -7 dBm",  // -100 + 3 for format B4 + 90 of path loss
    "39: preamble 17 for RA-RNTI 267 at -3 dBm",  // one ramping step more
    "49: a block for Msg3",
    "49: PUSCH of 0x4711 on PRBs 4+3, RV 0, HARQ-ACK ''",
    "57: PUSCH of 0x4711 on PRBs 4+3, RV 2, HARQ-ACK '', again",
    "67: PUCCH, HARQ-ACK '1'",
    "87: PUCCH, HARQ-ACK '', SR",
    "97: a block for process 3",
    "97: PUSCH of 0x4711 on PRBs 0+10, RV 0, HARQ-ACK ''",
    "107: PUSCH of 0x4711 on PRBs 0+10, RV 2, HARQ-ACK '10', again",
    "117: skipped",
    "2000: an order for preamble 33",
    "2019: preamble 33 for RA-RNTI 267 at -7 dBm",
};

static void check(NrulStatus status) {
    if (status != NRUL_STATUS_OK) {
        fprintf(stderr, "nrul: %s\n", nrul_last_error());
        exit(1);
    }
}

// Prints a line, and ends the program unless it is the next one expected.
static void note(Mac *mac, uint64_t slot, const char *format, ...) {
    char line[128];
    int length = sprintf(line, "%" PRIu64 ": ", slot);
    va_list values;
    va_start(values, format);
    vsnprintf(line + length, sizeof line - length, format, values);
    va_end(values);

    puts(line);
    const char *expected = mac->lines < sizeof EXPECTED / sizeof *EXPECTED ? EXPECTED[mac->lines++] : "nothing more";
    if (strcmp(line, expected) != 0) {
        fprintf(stderr, "expected %s\n", expected);
        exit(1);
    }
}

// ---- The MAC

static void send_preamble(Mac *mac) {
    NrulPrachOccasion occasion;
    check(nrul_prach_occasion_init(&occasion, sizeof occasion));
    check(nrul_ue_prach_occasion(mac->ue, mac->undecided, 0, &occasion));
    check(nrul_ue_preamble(mac->ue, &occasion, mac->preamble, ++mac->attempt));
}

static void on_slot(void *user, const NrulSlot *slot) {
    Mac *mac = user;
    mac->undecided = slot->undecided;
    if (mac->window_end != 0 && slot->slot > mac->window_end) {
        mac->window_end = 0;
        send_preamble(mac);
    }
}

static void on_signal(void *user, const NrulSignal *signal) {
    Mac *mac = user;
    if (signal->sent && signal->preamble != NRUL_NONE) {
        note(mac, signal->slot, "preamble %u for RA-RNTI %u at %g dBm", signal->preamble, signal->ra_rnti,
             signal->power_dbm);
        mac->window_end = signal->slot + RESPONSE_WINDOW;
    }
}

static void on_response(Mac *mac, uint64_t slot, uint32_t t_a, uint32_t grant) {
    mac->window_end = 0;
    check(nrul_ue_timing_advance_command(mac->ue, slot, t_a, 1));
    check(nrul_ue_random_access_response(mac->ue, slot, grant, TC_RNTI));
}

static void on_order(void *user, const NrulPdcchOrder *order) {
    Mac *mac = user;
    note(mac, order->slot, "an order for preamble %u", order->preamble);
    mac->preamble = order->preamble;
    mac->attempt = 0;
    send_preamble(mac);
}

static uint32_t on_sr_occasion(void *user, uint64_t slot, uint32_t id) {
    (void)slot, (void)id;
    return ((Mac *)user)->wants_grant;
}

static uint32_t fill_block(void *user, const NrulBlockRequest *request, uint8_t *block, size_t bytes) {
    Mac *mac = user;
    note(mac, request->slot, request->msg3 ? "a block for Msg3" : "a block for process %u", request->harq);
    mac->wants_grant = 0;
    memset(block, 0, bytes);
    block[0] = 0x3f;  // padding; a real MAC has its SDUs, a BSR, and a PHR of request->headroom_db
    return 1;
}

static void on_decision(void *user, const NrulDecision *decision) {
    char acks[16] = "";
    for (size_t n = 0; n < decision->harq_ack.count && n < 15; n++) acks[n] = '0' + decision->harq_ack.bits[n];
    if (decision->harq == NRUL_NONE) {
        note(user, decision->slot, "PUCCH, HARQ-ACK '%s'%s", acks, decision->positive_sr ? ", SR" : "");
    } else {
        note(user, decision->slot, "PUSCH of %#x on PRBs %u+%u, RV %u, HARQ-ACK '%s'%s", decision->rnti, decision->prb,
             decision->prbs, decision->rv, acks, decision->retransmission ? ", again" : "");
    }

    char reasons[4096];
    check(nrul_decision_reasons(decision, reasons, sizeof reasons));
    for (char *line = strtok(reasons, "\n"); line; line = strtok(NULL, "\n")) printf("        %s\n", line);
}

static void on_notice(void *user, const NrulNotice *notice) {
    note(user, notice->slot, "%s", notice->code);
    printf("        %s\n", notice->text);
}

static void on_burst(void *user, const NrulBurst *burst) {
    (void)user, (void)burst;  // a radio would send burst->iq at burst->start
}

// ---- What the host's receiver decodes

// `fields` ends with a null name. A real receiver would set `bits` to the payload instead.
static void give_dci(Mac *mac, uint64_t slot, const char *format, const char *rnti, const NrulDciField *fields) {
    static const uint8_t nack = 0;
    NrulDci dci;
    check(nrul_dci_init(&dci, sizeof dci));
    dci.slot = slot;
    dci.search_space = format[2] == '0' ? COMMON : UE_SPECIFIC;
    dci.format = format;
    dci.rnti = rnti;
    dci.fields = fields;
    while (fields[dci.field_count].name) dci.field_count++;
    dci.ack[0] = (NrulBits){&nack, 1};  // until its PDSCH is decoded
    check(nrul_ue_dci(mac->ue, &dci));
}

#define DCI(format, rnti, ...) give_dci(mac, slot, format, rnti, (const NrulDciField[]){__VA_ARGS__, {NULL, 0}})
#define RIV(first, count) (51 * ((count) - 1) + (first))

static void receive(Mac *mac, uint64_t slot) {
    switch (slot) {
        case 42:  // The second preamble is answered. The grant's last 12 bits are TDRA, MCS, TPC and CSI request.
            on_response(mac, slot, 5, RIV(4, 3) << 12 | 3 << 1);
            break;
        case 53:  // The gNB asks for Msg3 again.
            DCI("0_0", "tc", {"fdra", RIV(4, 3)}, {"rv", 2});
            break;
        case 61:
            DCI("1_0", "tc", {"fdra", RIV(0, 10)}, {"harq_timing", 5});
            break;
        case 63:  // Msg4 is decoded, and resolves the contention.
            check(nrul_ue_c_rnti(mac->ue, slot, TC_RNTI));
            check(nrul_ue_pdsch_ack(mac->ue, 61, 0, 0, 1));
            break;
        case 70:  // There is data to send.
            mac->wants_grant = 1;
            break;
        case 93:
            DCI("0_1", "c", {"fdra", RIV(0, 10)}, {"mcs", 9}, {"harq", 3}, {"ndi", 1}, {"dai1", 3});
            break;
        case 100:
        case 101:  // Two PDSCHs, both acknowledged in slot 107. The second is never decoded.
            DCI("1_1", "c", {"fdra", RIV(0, 10)}, {"harq", slot - 99}, {"counter_dai", slot - 100},
                {"harq_timing", 103 - slot});
            break;
        case 103:  // The same NDI asks for the block of slot 97 again.
            check(nrul_ue_pdsch_ack(mac->ue, 100, 0, 1, 1));
            DCI("0_1", "c", {"fdra", RIV(0, 10)}, {"mcs", 9}, {"harq", 3}, {"ndi", 1}, {"rv", 2}, {"dai1", 1});
            break;
        case 113:
            DCI("0_1", "c", {"fdra", RIV(0, 10)}, {"mcs", 9}, {"harq", 4}, {"dai1", 3});
            break;
        case 2000:
            DCI("1_0", "c", {"fdra", 0x7ff}, {"preamble", 33});
            break;
    }
}

static void run(Mac *mac, uint64_t from, uint64_t until) {
    for (uint64_t slot = from; slot < until; slot++) {
        receive(mac, slot);
        check(nrul_ue_step(mac->ue, slot));
    }
}

int main(void) {
    Mac mac = {.preamble = 17};
    NrulHost host;
    check(nrul_host_init(&host, sizeof host));
    host.user = &mac;
    host.slot = on_slot;
    host.pdcch_order = on_order;
    host.scheduling_request = on_sr_occasion;
    host.transport_block = fill_block;
    host.signal = on_signal;
    host.decision = on_decision;
    host.coded_notice = on_notice;
    host.burst = on_burst;

    NrulUeSettings settings;
    check(nrul_ue_settings_init(&settings, sizeof settings));
    settings.without_c_rnti = 1;
    settings.power_control = 1;
    settings.path_loss_db = 90;
    check(nrul_ue_new("n78-20mhz", &settings, &host, &mac.ue));

    send_preamble(&mac);
    run(&mac, 0, 114);
    // The host stalls, and so misses its last grant.
    check(nrul_ue_skip_to(mac.ue, 2000));
    run(&mac, 2000, 2025);

    nrul_ue_free(mac.ue);
    return mac.lines == sizeof EXPECTED / sizeof *EXPECTED ? 0 : 1;
}

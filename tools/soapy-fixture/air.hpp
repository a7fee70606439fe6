// What the fixture's antennas carry: a recorded or a peer's downlink, and its own transmissions.
#pragma once

#include <cmath>
#include <cstdint>
#include <fstream>

#include "transmissions.hpp"

class Air {
public:
    explicit Air(const Options &options) : options(options), looped(options), to_peer(options) {
        if (!options.bursts.empty()) bursts.open(options.bursts);
        if (options.downlink.empty()) return;
        std::ifstream file(options.downlink, std::ios::binary | std::ios::ate);
        if (!file) throw std::invalid_argument("cannot read " + options.downlink);
        recording.resize(size_t(file.tellg()) / sizeof recording[0]);
        file.seekg(0).read(reinterpret_cast<char *>(recording.data()), recording.size() * sizeof recording[0]);
    }

    // Packets come in time order.
    void radiate(Packet packet) {
        if (!looped.ends_at(packet.start)) bursts << packet.start + options.loop_delay << std::endl;
        if (!options.peer.empty()) to_peer.push(packet);
        looped.push(std::move(packet));
    }

    // What the peer hears, from where the last call ended. Nothing more may be radiated before `until`.
    std::vector<Sample> uplink(Ticks until, bool is_tuned) {
        std::vector<Sample> samples(size_t(std::clamp(until - uplink_end, Ticks(0), LONGEST_PIECE)));
        to_peer.add(uplink_end, 0, is_tuned ? 1 : 0, samples.data(), Ticks(samples.size()));
        uplink_end += Ticks(samples.size());
        return samples;
    }

    // The peer's next samples.
    void add_downlink(const Sample *samples, size_t len) {
        live.insert(live.end(), samples, samples + len);
        if (Ticks(live.size()) > 2 * KEPT_DOWNLINK) forget_downlink(live_start + KEPT_DOWNLINK);
    }

    // Whether all before `time` can be received.
    bool has_downlink(Ticks time) const { return options.peer.empty() || live_start + Ticks(live.size()) >= time; }

    // The recording plays again from `start`, `shift` turns a sample above the receiver's centre.
    void tune(Ticks start, double shift) {
        played_from = start;
        this->shift = shift;
    }

    // Time never goes back from call to call.
    void receive(Ticks start, size_t channel, Sample *out, Ticks len) {
        if (options.peer.empty()) play(start - played_from, channel, out, len);
        else play_live(start, out, len);
        for (Ticks n = 0; shift != 0 && n < len; ++n) {
            out[n] *= Sample(std::polar(std::abs(shift) < 0.5 ? 1.0 : 0.0, 2 * M_PI * shift * double(start + n)));
        }
        looped.add(start, channel, float(options.loop_gain), out, len);
    }

private:
    static constexpr Ticks LONGEST_PIECE = 1 << 16;
    // Of a downlink that nobody reads: more than the receive FIFO holds at the highest rate.
    static constexpr Ticks KEPT_DOWNLINK = 1 << 23;

    void play_live(Ticks start, Sample *out, Ticks len) {
        forget_downlink(start);
        const Ticks lost = std::min(live_start - start, len);
        std::fill_n(out, lost, Sample());
        std::copy_n(live.begin(), len - lost, out + lost);
    }

    void forget_downlink(Ticks until) {
        const Ticks count = std::max(until - live_start, Ticks(0));
        live.erase(live.begin(), live.begin() + count);
        live_start += count;
    }

    Sample recorded(Ticks instant, size_t channel) const {
        const Ticks index = instant * options.downlink_channels + Ticks(channel) % options.downlink_channels;
        if (index < 0 || index >= Ticks(recording.size())) return 0;
        return Sample(recording[index][0], recording[index][1]) / 32768.0f;
    }

    // A drifting clock samples the recording between its samples. The position moves too slowly to change in a read.
    void play(Ticks start, size_t channel, Sample *out, Ticks len) const {
        constexpr int HALF = 8;
        const double position = double(start) / (1 + options.drift_ppm * 1e-6);
        const Ticks first = Ticks(position);
        const double fraction = position - double(first);
        for (Ticks n = 0; n < len; ++n) out[n] = fraction == 0 ? recorded(first + n, channel) : 0;
        for (int tap = 1 - HALF; fraction != 0 && tap <= HALF; ++tap) {
            const double angle = M_PI * (tap - fraction);
            const float weight = float(std::sin(angle) / angle * (0.5 + 0.5 * std::cos(angle / HALF)));
            for (Ticks n = 0; n < len; ++n) out[n] += weight * recorded(first + n + tap, channel);
        }
    }

    const Options &options;
    std::vector<std::array<int16_t, 2>> recording;
    Ticks played_from = 0;
    double shift = 0;
    Transmissions looped, to_peer;
    Ticks uplink_end = 0;
    // The peer's downlink, from `live_start` on.
    std::deque<Sample> live;
    Ticks live_start = 0;
    std::ofstream bursts;
};

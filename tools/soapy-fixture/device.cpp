// A SoapySDR module for tests, `driver=nrul_fixture`: a two-channel radio whose TX is cabled to its RX.
// options.hpp lists its arguments. It touches no hardware and no network; a peer is reached by a Unix socket.

#include <SoapySDR/Device.hpp>
#include <SoapySDR/Formats.h>
#include <SoapySDR/Registry.hpp>
#include <mutex>
#include <numeric>
#include <thread>

#include "peer.hpp"
#include "streams.hpp"

namespace {

using SoapySDR::Kwargs;
using SoapySDR::RangeList;
using Strings = std::vector<std::string>;
using Lock = std::lock_guard<std::mutex>;

class Fixture : public SoapySDR::Device {
public:
    explicit Fixture(const Kwargs &args) : options(args), streams(options) {
        if (options.peer.empty()) return;
        const auto uplink = [this] {
            Lock lock(mutex);
            return streams.uplink(tuned[SOAPY_SDR_TX][0].frequency);
        };
        const auto downlink = [this](const Sample *samples, size_t len) {
            Lock lock(mutex);
            streams.add_downlink(samples, len);
        };
        peer.emplace(options.peer, uplink, downlink);
    }

    std::string getDriverKey() const override { return "nrul_fixture"; }
    std::string getHardwareKey() const override { return options.lime ? "LimeSDR-like" : "B210-like"; }
    size_t getNumChannels(int) const override { return CHANNELS; }

    Strings listAntennas(int direction, size_t) const override {
        return direction == SOAPY_SDR_RX ? Strings{"TX/RX", "RX2"} : Strings{"TX/RX"};
    }

    SoapySDR::Range getGainRange(int, size_t) const override { return {0, 70}; }
    void setGain(int direction, size_t channel, double db) override { tuned[direction][channel].gain = db; }
    double getGain(int direction, size_t channel) const override { return tuned[direction][channel].gain; }

    RangeList getFrequencyRange(int, size_t) const override { return {{70e6, 6e9}}; }
    void setFrequency(int direction, size_t channel, double hz, const Kwargs &args) override {
        Lock lock(mutex);
        // A Lime ignores OFFSET, and may fall one step short.
        const auto offset = args.find("OFFSET");
        const double step = options.frequency_step;
        tuned[direction][channel].frequency = step > 0 ? std::floor(hz / step) * step : hz;
        tuned[direction][channel].oscillator = hz + (options.lime || offset == args.end() ? 0 : std::stod(offset->second));
    }
    double getFrequency(int direction, size_t channel, const std::string &) const override {
        return tuned[direction][channel].oscillator;
    }
    double getFrequency(int direction, size_t channel) const override { return tuned[direction][channel].frequency; }
    RangeList getBandwidthRange(int, size_t) const override { return {{1.4e6, 56e6}}; }

    // Like UHD, it takes the nearest rate that it has and does not complain.
    void setSampleRate(int direction, size_t channel, double hz) override {
        double clock = options.master_clock_rate;
        hz = std::min(hz, MAX_RATE);
        // A B210 picks one clock for both directions, and keeps it if none suits both.
        const double other = tuned[direction == SOAPY_SDR_RX ? SOAPY_SDR_TX : SOAPY_SDR_RX][channel].rate;
        if (!options.lime && clock == 0 && std::lcm(std::llround(hz), std::llround(other)) > MAX_RATE) clock = other;
        tuned[direction][channel].rate = clock > 0 ? clock / std::max(1.0, std::round(clock / hz)) : hz;
    }
    double getMasterClockRate() const override {
        return options.master_clock_rate > 0 ? options.master_clock_rate : tuned[SOAPY_SDR_RX][0].rate;
    }
    double getSampleRate(int direction, size_t channel) const override { return tuned[direction][channel].rate; }
    RangeList getSampleRateRange(int, size_t) const override { return {{1e5, MAX_RATE}}; }

    // Nothing is plugged into the external reference.
    Strings listClockSources() const override { return {"internal", "external", "gpsdo"}; }
    void setClockSource(const std::string &source) override { locked = source != "external"; }
    Strings listTimeSources() const override { return {"internal", "gpsdo"}; }
    Strings listSensors() const override { return {"ref_locked"}; }
    std::string readSensor(const std::string &) const override { return locked ? "true" : "false"; }

    bool hasHardwareTime(const std::string &) const override { return true; }
    long long getHardwareTime(const std::string &) const override {
        Lock lock(mutex);
        return streams.hardware_ns();
    }

    SoapySDR::Stream *setupStream(int direction, const std::string &format, const std::vector<size_t> &channels,
                                  const Kwargs &) override {
        if (format != SOAPY_SDR_CF32) throw std::invalid_argument("only CF32");
        for (size_t channel : channels) {
            if (channel >= CHANNELS || tuned[direction][channel].rate == 0) throw std::invalid_argument("not tuned");
        }
        Lock lock(mutex);
        handles[direction] = channels;
        if (!options.lime && handles[0].size() + handles[1].size() == 3) {
            throw std::invalid_argument("a B210 needs as many RX as TX channels");
        }
        if (direction == SOAPY_SDR_RX) streams.set_rate(tuned[direction][channels.at(0)].rate);
        return reinterpret_cast<SoapySDR::Stream *>(&handles[direction]);
    }

    size_t getStreamMTU(SoapySDR::Stream *) const override { return size_t(streams.mtu()); }

    int activateStream(SoapySDR::Stream *stream, int flags, long long time_ns, size_t) override {
        Lock lock(mutex);
        if (!is_rx(stream)) return 0;
        const auto &channels = handles[SOAPY_SDR_RX];
        const auto start_ns = flags & SOAPY_SDR_HAS_TIME ? std::optional(time_ns) : std::nullopt;
        // UHD cannot align several channels that are told to start at once.
        if (!options.lime && channels.size() > 1 && !start_ns) return SOAPY_SDR_STREAM_ERROR;
        streams.activate_rx(tuned[SOAPY_SDR_RX][channels.at(0)].frequency, start_ns);
        return 0;
    }

    int deactivateStream(SoapySDR::Stream *stream, int, long long) override {
        Lock lock(mutex);
        if (is_rx(stream)) streams.deactivate_rx();
        return 0;
    }

    int readStream(SoapySDR::Stream *, void *const *buffers, size_t len, int &flags, long long &time_ns,
                   long timeout_us) override {
        using namespace std::chrono;
        // A Lime counts whole milliseconds.
        const auto deadline = steady_clock::now() + microseconds(options.lime ? timeout_us / 1000 * 1000 : timeout_us);
        flags = SOAPY_SDR_HAS_TIME;
        for (;; std::this_thread::sleep_for(microseconds(200))) {
            Lock lock(mutex);
            if (const int result = streams.read(buffers, handles[SOAPY_SDR_RX], Ticks(len), time_ns)) return result;
            if (steady_clock::now() >= deadline) return SOAPY_SDR_TIMEOUT;
        }
    }

    int writeStream(SoapySDR::Stream *, const void *const *buffers, size_t len, int &flags, long long time_ns,
                    long) override {
        Lock lock(mutex);
        return streams.write(buffers, handles[SOAPY_SDR_TX], Ticks(len), flags, time_ns);
    }

    int readStreamStatus(SoapySDR::Stream *, size_t &, int &flags, long long &time_ns, long) override {
        Lock lock(mutex);
        return streams.status(flags, time_ns);
    }

private:
    static constexpr double MAX_RATE = 61.44e6;

    struct Tuning {
        double gain = 0, frequency = 0, oscillator = 0, rate = 0;
    };

    bool is_rx(SoapySDR::Stream *stream) const { return static_cast<const void *>(stream) == &handles[SOAPY_SDR_RX]; }

    const Options options;
    mutable std::mutex mutex;
    Streams streams;
    // By direction.
    Tuning tuned[2][CHANNELS];
    std::vector<size_t> handles[2];
    bool locked = true;
    // Last, so that its thread ends first.
    std::optional<Peer> peer;
};

// Found only by name. Each set of arguments is a device of its own.
SoapySDR::KwargsList find(const Kwargs &args) {
    const auto driver = args.find("driver");
    if (driver == args.end() || driver->second != "nrul_fixture") return {};
    return {args};
}

SoapySDR::Device *make(const Kwargs &args) { return new Fixture(args); }

const SoapySDR::Registry registration("nrul_fixture", find, make, SOAPY_SDR_ABI_VERSION);

}  // namespace

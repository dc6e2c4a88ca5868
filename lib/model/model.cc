// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/nfdm/model.h>

#include "model/model_file.h"
#include "signal/scheme.h"
#include "signal/shaper.h"
#include "support/files.h"
#include "support/require.h"

namespace gr::nfdm {
namespace {

bool same_symbols(const alphabet& a, const alphabet& b)
{
    // An alphabet that went through another program's JSON may have lost its last digits.
    const auto near = [](cdouble x, cdouble y) {
        return std::abs(x - y) <= 1e-9 * std::abs(x);
    };
    const auto same = [&](const cvector& x, const cvector& y) {
        return std::equal(x.begin(), x.end(), y.begin(), y.end(), near);
    };
    return a.psk() == b.psk() && a.on_ratio() == b.on_ratio() &&
           std::equal(a.constellations().begin(),
                      a.constellations().end(),
                      b.constellations().begin(),
                      b.constellations().end(),
                      same) &&
           a.grid().samples() == b.grid().samples() &&
           near({ a.grid().t_min(), a.grid().t_max() },
                { b.grid().t_min(), b.grid().t_max() }) &&
           std::equal(a.symbols().begin(),
                      a.symbols().end(),
                      b.symbols().begin(),
                      b.symbols().end(),
                      [&](const symbol& x, const symbol& y) {
                          return same(x.eigenvalues, y.eigenvalues) && same(x.b, y.b);
                      });
}

bool same_numbers(const json& a, const json& b)
{
    if (a.is_number() && b.is_number()) {
        return std::abs(a.get<double>() - b.get<double>()) <=
               1e-9 * std::abs(a.get<double>());
    }
    return a.is_structured()
               ? std::equal(a.begin(), a.end(), b.begin(), b.end(), same_numbers)
               : a == b;
}

bool same_modulation(const modulation& a, const modulation& b)
{
    return a.as_alphabet() != nullptr && b.as_alphabet() != nullptr
               ? same_symbols(*a.as_alphabet(), *b.as_alphabet())
               : same_numbers(json::parse(a.to_json()), json::parse(b.to_json()));
}

training_summary read_summary(const json& document)
{
    training_summary read{ static_cast<std::uint64_t>(require_range(
                               "pulses", integer_member(document, "pulses"), 0, 1e15)),
                           require_noise_variance(
                               real_member(document, "noise_variance")) };
    if (document.contains("launch_error_db")) {
        read.launch_error_db =
            require_launch_error(real_member(document, "launch_error_db"));
    }
    const json& scales = member(document, "llr_scales");
    if (!scales.is_object()) {
        refuse("llr_scales must be an object");
    }
    for (const auto& item : scales.items()) {
        read.scales[item.key()] = require_range(
            "a value of llr_scales", real_member(scales, item.key()), 1e-12, 1e6);
    }
    return read;
}

training_summary summary_of(const channel_model& channel)
{
    return channel.summary() != nullptr ? *channel.summary() : training_summary{};
}

known_pulses checked(const modulation& symbols,
                     const std::vector<cfloat>& x,
                     const std::vector<std::uint8_t>& bits)
{
    constexpr std::size_t most_samples = 1U << 26U;
    const std::size_t samples = symbols.pulse_length();
    const std::size_t each = symbols.bits_per_pulse();
    require_bits(each, bits);
    if (x.size() != bits.size() / each * samples) {
        refuse("x has {:g} pulses of {} samples, but bits has {} pulses' worth; both "
               "must be the same pulses",
               static_cast<double>(x.size()) / static_cast<double>(samples),
               symbols.grid().samples(),
               bits.size() / each);
    }
    const std::size_t count = std::min(x.size(), most_samples) / samples;
    if (count < least_training_pulses) {
        refuse("{} pulses are too few to train on: it takes at least {}, and some 100 "
               "for each symbol are best",
               count,
               least_training_pulses);
    }
    return { { x.data(), x.data() + count * samples },
             { bits.data(), bits.data() + count * each },
             count };
}

} // namespace

std::vector<double>
model_numbers(const json& object, const std::string& key, std::size_t count)
{
    std::vector<double> values = real_list_member(object, key);
    for (const double value : values) {
        require_range(key.c_str(), value, -1e18, 1e18);
    }
    if (values.size() != count) {
        refuse("{} has {} values, but needs {}", key, values.size(), count);
    }
    return values;
}

model model::train(const nfdm::alphabet& symbols,
                   const std::vector<cfloat>& x,
                   const std::vector<std::uint8_t>& bits,
                   const std::optional<nfdm::link>& link,
                   std::optional<double> noise_variance,
                   std::optional<double> launch_error_db)
{
    return train_any(symbols, x, bits, link, noise_variance, launch_error_db);
}

model model::train(const carriers& sent,
                   const std::vector<cfloat>& x,
                   const std::vector<std::uint8_t>& bits,
                   const std::optional<nfdm::link>& link,
                   std::optional<double> noise_variance,
                   std::optional<double> launch_error_db)
{
    return train_any(sent, x, bits, link, noise_variance, launch_error_db);
}

model model::train_any(const modulation& sent,
                       const std::vector<cfloat>& x,
                       const std::vector<std::uint8_t>& bits,
                       const std::optional<nfdm::link>& link,
                       std::optional<double> noise_variance,
                       std::optional<double> launch_error_db)
{
    const known_pulses pulses = checked(sent, x, bits);
    require_noise_variance(noise_variance.value_or(0));
    const double launch_db = require_launch_error(link ? launch_error_db.value_or(0) : 0);
    const model trained(
        sent.scheme().train(*sent.scheme().model_of(sent, link, std::nullopt, launch_db),
                            pulses,
                            noise_variance));
    // The result passes through its file format, so that it makes the same decisions
    // before and after it is saved and loaded.
    json document = json::parse(trained.to_json());
    if (link && launch_error_db) {
        document["launch_error_db"] = launch_db;
    }
    return from_json(document.dump());
}

model model::untrained(const modulation& sent, const std::optional<nfdm::link>& link)
{
    if (sent.as_alphabet() == nullptr && sent.as_carriers() == nullptr) {
        refuse("ordinary QAM trains itself, and takes no model");
    }
    return model(sent.scheme().model_of(sent, link, std::nullopt, 0));
}

const modulation& model::sent() const { return d_channel->sent; }
const std::optional<link>& model::link() const { return d_channel->fiber; }
std::uint64_t model::pulses() const { return summary_of(*d_channel).pulses; }
double model::noise_variance() const { return summary_of(*d_channel).noise_variance; }

const alphabet& model::alphabet() const
{
    if (sent().as_alphabet() == nullptr) {
        refuse("this model is for carriers, and has no alphabet");
    }
    return *sent().as_alphabet();
}

bool model::steady_phase() const
{
    const auto* solitons = dynamic_cast<const soliton_model*>(d_channel.get());
    return solitons == nullptr || solitons->hypotheses(true)->steady_phase;
}

std::optional<double> model::launch_error_db() const
{
    return summary_of(*d_channel).launch_error_db;
}

void model::require_for(const nfdm::alphabet& symbols,
                        const std::optional<nfdm::link>& link) const
{
    require_for(modulation(symbols), link);
}

void model::require_for(const modulation& other,
                        const std::optional<nfdm::link>& link) const
{
    if (!same_modulation(other, sent())) {
        const nfdm::alphabet* own = sent().as_alphabet();
        refuse("the model was trained for {} and {} bits on {} samples; use its "
               "alphabet, or train anew",
               own != nullptr
                   ? fmt::format("another alphabet, of {} symbols", own->symbols().size())
                   : fmt::format("other carriers, with {} of them",
                                 sent().as_carriers()->count()),
               sent().bits_per_pulse(),
               sent().grid().samples());
    }
    if (link && !(this->link() && this->link()->to_json() == link->to_json())) {
        refuse("the model was trained {}; leave the link out, or train anew",
               this->link() ? "on another link" : "without a link");
    }
}

std::shared_ptr<const channel_model> channel_model::of_trained(
    const model& trained, const modulation& what, const std::optional<link>& route)
{
    trained.require_for(what, route);
    return trained.d_channel;
}

std::string model::to_json() const
{
    if (d_channel->summary() == nullptr) {
        return json{
            { "format", 1 },
            { sent().as_alphabet() != nullptr ? "alphabet" : "carriers",
              json::parse(sent().to_json()) },
            { "link", link() ? json::parse(link()->to_json()) : json() },
            { "pulses", 0 },
            { "llr_scales", json::object() }
        }.dump() +
               "\n";
    }
    return sent().as_alphabet() != nullptr
               ? model_text(dynamic_cast<const soliton_model&>(*d_channel))
               : model_text(dynamic_cast<const carrier_model&>(*d_channel));
}

model model::from_json(const std::string& text)
{
    const json document = parse_json(text);
    require_kind(document, file_kind::model);
    std::vector<std::string> keys{
        "link", "pulses", "noise_variance", "launch_error_db", "llr_scales"
    };
    const bool continuous = document.contains("carriers");
    if (continuous) {
        keys.insert(keys.end(), { "carriers", "unweighted", "weighted" });
    } else {
        keys.insert(keys.end(),
                    { "alphabet",
                      "steady_phase",
                      "refine",
                      "ideal_samples",
                      "points",
                      "hypotheses" });
    }
    require_document(document, keys);
    std::optional<nfdm::link> fiber;
    if (const json& object = member(document, "link"); !object.is_null()) {
        fiber = in_context("link",
                           [&] { return nfdm::link::from_stored_json(object.dump()); });
    }
    if (integer_member(document, "pulses") == 0) {
        const std::string key = continuous ? "carriers" : "alphabet";
        return untrained(
            in_context(
                key, [&] { return modulation::from_json(member(document, key).dump()); }),
            fiber);
    }
    return model((continuous ? read_carrier_model : read_soliton_model)(
        document, fiber, read_summary(document)));
}

model model::load(const std::string& path)
{
    return in_context("model " + path, [&] { return from_json(read_file(path)); });
}

void model::save(const std::string& path) const { write_file(path, to_json()); }

} // namespace gr::nfdm

import wave

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import ngbiharm as nb


def recorded(step, count, signal, every=1):
    times = step * np.arange(count + 1)
    steps = np.unique(np.r_[np.arange(0, count + 1, every), count])
    return nb.Result(times, {"mic": signal(times[steps])}, None, None, 0, {"mic": steps})


def heard(result, path, **options):
    result.to_wav(path, "mic", overwrite=True, **options)
    with wave.open(str(path)) as sound:
        samples = np.frombuffer(sound.readframes(sound.getnframes()), "<i2") / 32767
        return np.arange(len(samples)) / sound.getframerate(), samples


def tone(frequency):
    return lambda t: np.sin(2 * np.pi * frequency * t)


@settings(max_examples=12)
@given(st.floats(2e-6, 4e-4), st.integers(1, 2))
def test_a_tone_keeps_its_pitch_and_shape_at_any_step(tmp_path_factory, step, every):
    result = recorded(step, int(0.1 / step), tone(200), every)
    t, samples = heard(result, tmp_path_factory.getbasetemp() / "tone.wav")
    assert t[-1] == pytest.approx(0.1, abs=2 * step + 1e-4)
    middle = (t > 0.025) & (t < 0.07)
    assert samples[middle] == pytest.approx(0.9 * tone(200)(t[middle]), abs=5e-3)


def test_ultrasound_does_not_fold_back(tmp_path):
    result = recorded(1 / 300_007, 30_000, lambda t: tone(440)(t) + tone(43_000)(t))
    t, samples = heard(result, tmp_path / "a.wav")
    assert samples[200:-200] == pytest.approx(0.45 * tone(440)(t[200:-200]), abs=1e-3)


def test_a_slow_plate_is_heard_faster(tmp_path):
    result = recorded(0.01, 2000, tone(2.2))
    with pytest.warns(nb.PlateWarning, match="2.2 Hz.*speed=200"):
        heard(result, tmp_path / "a.wav", rate=1000)
    t, samples = heard(result, tmp_path / "a.wav", speed=200, rate=8000)
    assert samples[50:-50] == pytest.approx(0.9 * tone(440)(t[50:-50]), abs=2e-3)


def test_silence_and_refusals(tmp_path):
    result = recorded(1e-3, 1, np.zeros_like)
    assert not heard(result, tmp_path / "a.wav")[1].any()
    with pytest.raises(nb.InputError, match="exists"):
        result.to_wav(tmp_path / "a.wav", "mic")
    with pytest.raises(nb.InputError, match="limits"):
        result.to_wav(tmp_path / "b.wav", "mic", speed=1e-12)
    with pytest.raises(nb.InputError, match="Did you mean 'mic'"):
        result.to_wav(tmp_path / "b.wav", "mik")

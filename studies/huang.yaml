# Huang et al. 2019: AlexNet on time-frequency images of forehead EEG, in four classes. Their
# patients are not public; this reads VitalDB after `anesflow import vitaldb`, and wants a GPU.
results: results/huang

report:
  title: Classes of depth from time-frequency images

datasets:
  vitaldb:
    root: data/vitaldb
    targets:
      bis: {events: bis}
      sqi: {events: sqi}
      depth:
        cut: bis
        bands: {deep: 0, ok: 40, light: 60}
        noise: {quality: sqi} # without an SQI, `noise: true` goes by missing BIS values

defaults:
  model: {name: alexnet}
  preprocess: {channels: [Frontal1]}

experiments:
  by-patient:
    datasets: [vitaldb]
    target: depth
    cv: {folds: 5}
    factors: &images
      image:
        cwt-5s: {preprocess: {window: 5, stride: 5}, train.epochs: 100}
        cwt-2min: &cwt {preprocess.representation: cwt}
        stft-2min: &stft {preprocess.representation: stft}

  at-random:
    description: The paper's split, with the same patients on both sides.
    datasets: [vitaldb]
    target: depth
    cv: {scheme: random, folds: 5}
    factors: *images
    statistics: {against: by-patient, timing: true}
    published:
      - {source: "Huang et al. 2019, Table II", value: 0.7236, levels: {image: cwt-5s}}
      - {source: "Huang et al. 2019, Table II", value: 0.8562, levels: {image: cwt-2min}}
      - {source: "Huang et al. 2019, Table II", value: 0.8471, levels: {image: stft-2min}}
      - {source: "Huang et al. 2019, section III", finding: "3.5, 5.2 and 4.7 hours of training on two V100 GPUs"}

  whole-surgeries:
    description: >-
      The paper's test on whole surgeries, 70% of whose images its model was trained on; here two
      thirds. by-patient is the same test on new patients.
    datasets: [vitaldb]
    target: depth
    cv: {scheme: whole-random, folds: 3}
    factors:
      image: {cwt-2min: *cwt, stft-2min: *stft}
    published:
      - {source: "Huang et al. 2019, Table III", value: 0.925, levels: {image: cwt-2min}}
      - {source: "Huang et al. 2019, Table III", value: 0.8785, levels: {image: stft-2min}}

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
        cwt-2min: {preprocess.representation: cwt}
        stft-2min: {preprocess.representation: stft}

  at-random:
    description: The paper's split, with the same patients on both sides.
    datasets: [vitaldb]
    target: depth
    cv: {scheme: random, folds: 5}
    factors: *images
    statistics: {against: by-patient}
    published:
      - {source: "Huang et al. 2019, Table II", value: 0.7236, levels: {image: cwt-5s}}
      - {source: "Huang et al. 2019, Table II", value: 0.8562, levels: {image: cwt-2min}}
      - {source: "Huang et al. 2019, Table II", value: 0.8471, levels: {image: stft-2min}}

# Afshar et al. 2021: the BIS from 10 s of two forehead channels. It reads VitalDB after
# `anesflow import vitaldb`, and wants a GPU. The paper took 176 vascular cases, and one split.
results: results/afshar

report:
  title: The BIS from raw EEG

datasets:
  vitaldb:
    root: data/vitaldb
    targets:
      bis: {events: bis, ignore: 0}

experiments:
  models:
    datasets: [vitaldb]
    target: bis
    cv: {folds: 5}
    factors:
      model.name:
        [inception_attention, inception_lstm, inception, resnet18, resnet34, entropy_forest, entropy_mlp]
    published:
      - {source: &table "Afshar et al. 2021, Table IV", value: 4.3, levels: {model.name: inception_attention}}
      - {source: *table, value: 4.36, levels: {model.name: inception_lstm}}
      - {source: *table, value: 4.65, levels: {model.name: inception}}
      - {source: *table, value: 4.58, levels: {model.name: resnet18}}
      - {source: *table, value: 4.83, levels: {model.name: resnet34}}
      - {source: *table, value: 8.44, levels: {model.name: entropy_forest}}
      - {source: *table, value: 7.38, levels: {model.name: entropy_mlp}}
      - source: *table
        finding: 88.7% as the mean of four one-against-the-rest accuracies
        levels: {model.name: inception_attention}

  window:
    datasets: [vitaldb]
    target: bis
    cv: {folds: 5}
    model: {name: inception}
    factors:
      preprocess.window: [1, 5, 10]
    published:
      - {source: &windows "Afshar et al. 2021, Table III", value: 6.13, levels: {preprocess.window: 1}}
      - {source: *windows, value: 6.03, levels: {preprocess.window: 5}}
      - {source: *windows, value: 4.65, levels: {preprocess.window: 10}}

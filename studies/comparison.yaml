# The three papers' models of forehead EEG against depthnet, on the same patients and split. It reads
# the figshare cases after `anesflow import figshare-bis`. The heavy models are cut down to what two
# cores train in minutes; their recipes are in docs/models.md, and the results in measurements.md.
results: results/comparison

report:
  title: Depth of anaesthesia from one forehead channel

datasets:
  surgery:
    root: data/figshare
    targets:
      bis: {events: bis}
      depth: {cut: bis, bands: {deep: 0, ok: 40, light: 60}, noise: true}

experiments:
  depthnet:
    description: The BIS from the past minute of EEG.
    datasets: [surgery]
    target: bis
    cv: {folds: 6}
    model: {name: depthnet}
    export: true
    explain: true
    published:
      - {source: "Liu et al. 2018, on all 24 of these patients", value: 5.22}

  bis:
    description: The BIS from 10 s of EEG, at the moments for which depthnet predicts it.
    datasets: [surgery]
    target: bis
    cv: {folds: 6}
    preprocess: {channels: forehead, reference: none, scaling: none, window: 10, stride: 5, skip: 50}
    factors:
      model:
        bandpower: {model.name: bandpower}
        entropy_forest: {model.name: entropy_forest}
        entropy_mlp: {model.name: entropy_mlp}
        inception_attention: {model.name: inception_attention, train: {epochs: 5, max_windows: 4000}}
    statistics: {against: depthnet}

  classes:
    description: Huang's four classes, from 2 min of EEG every 30 s.
    datasets: [surgery]
    target: depth
    cv: {folds: 6}
    model: {name: alexnet, width: 0.125}
    train: {epochs: 4, batch_size: 32, learning_rate: 0.001, schedule: cosine}
    factors:
      preprocess.representation: [cwt, stft]

  at-random:
    description: Huang's split, which has overlapping windows of each patient on both sides.
    datasets: [surgery]
    target: bis
    cv: {scheme: random, folds: 6}
    model: {name: depthnet}
    statistics: {against: depthnet}

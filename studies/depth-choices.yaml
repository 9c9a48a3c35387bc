# depthnet2 with its settings chosen inside each fold, and with fewer patients. It is cut down to
# what two cores train in minutes. The results are in docs/measurements.md.
results: results/depth-choices

report:
  title: Honest tuning, and more patients

datasets:
  surgery:
    root: data/figshare
    targets:
      bis: {events: bis, range: [0, 100]}

defaults:
  model: {name: depthnet2}
  preprocess: {stride: 10}
  train: {epochs: 6, ensemble: 1}

experiments:
  nested:
    datasets: [surgery]
    target: bis
    cv: {folds: 3}
    tune:
      cv: {folds: 2}
      over:
        train.learning_rate: [0.002, 0.006]
        train.weight_decay: [0.3, 2]

  patients:
    datasets: [surgery]
    target: bis
    cv: {folds: 3}
    factors:
      train.people: [2, 4, 8, 12]

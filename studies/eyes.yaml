# Eyes open against closed, in the baselines of PhysioNet's EEG Motor Movement/Imagery dataset
# (Schalk et al. 2004) laid out as BIDS. It is real full-head EEG, but not anaesthesia.
# Its results are in docs/measurements.md.
results: results/eyes

report:
  title: Eyes open or closed

datasets:
  eyes:
    root: data/eyes
    states:
      open: {task: eyesopen}
      closed: {task: eyesclosed}

experiments:
  default:
    datasets: [eyes]

  baseline:
    datasets: [eyes]
    model: {name: bandpower}
    factors:
      preprocess.reference: [average, cz, frontal]
      preprocess.scaling: [robust, none]

  ch3:
    description: Chapter 3 of the thesis, at the small size. The recordings have no online Cz.
    datasets: [eyes]
    cv: {folds: 3}
    preprocess: {reference: none, cleaning: none, scaling: standard, skip: 10}
    model: {size: small}
    factors:
      model.name: [cnn2d, mlp]
      preprocess.representation: [raw, psd]
    statistics: {type2: true}

  standards:
    datasets: [eyes]
    cv: {folds: 3}
    factors:
      model.name: [bandpower, eegnet, shallow, deep4]

  rathee:
    description: The method of Rathee et al. 2018, within each person.
    datasets: [eyes]
    factors:
      model.name: [knn, svm, elm, lda, blda, swlda]
      cv: {blocks: within, random: within-random}
    statistics: {metric: auc, accumulate: 7}

  rathee-band:
    description: The same features without the paper's narrow band.
    datasets: [eyes]
    cv: within
    model: {name: blda}
    factors:
      preprocess.band: [[8, 12], [1, 40]]
    statistics: {metric: auc}

  reliance:
    description: Do the models lean on posterior alpha?
    datasets: [eyes]
    cv: {folds: 3}
    model: {size: small}
    explain: true
    factors:
      model.name: [bandpower, mesh3d]

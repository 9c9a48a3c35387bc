# The packaged model `depth`. `make depth` imports the figshare cases, runs this and copies the model.
results: results/depth

report:
  title: The packaged depth model

datasets:
  surgery:
    root: data/figshare
    # Never trained on, so that they can test it.
    exclude: ["04", "08", "12", "16", "20", "22"]
    credit: >-
      Ma 2017, EEG and BIS raw data, doi:10.6084/m9.figshare.5589841.v1, under CC BY 4.0
      (https://creativecommons.org/licenses/by/4.0/); Liu et al. 2018, PeerJ 6:e4817.
    targets:
      bis: {events: bis, range: [0, 100]}

experiments:
  depth:
    datasets: [surgery]
    target: bis
    cv: {folds: 6}
    model: {name: depthnet2}
    export: true

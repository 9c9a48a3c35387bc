from launch import main

main(
    "anesflow.train.fold:train_fold",
    needs=["anesflow.models.bandpower", "anesflow.models.classifiers", "pyarrow.dataset"],
)

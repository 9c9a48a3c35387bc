from launch import main

main(
    "anesflow.train.fold:train_fold",
    needs=["anesflow.models.network", "anesflow.models.thesis", "pyarrow.dataset"],
)

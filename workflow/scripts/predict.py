from launch import main

main("anesflow.train.fold:predict_dataset")

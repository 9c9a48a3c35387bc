from launch import main

main("anesflow.summarise.experiment:summarise_experiment", needs=["pingouin"])

"""From a result folder to MLflow. All of MLflow is here."""

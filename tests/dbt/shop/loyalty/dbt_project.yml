name: loyalty

{{a}} {{k}} {{n}} {{kind}} {{twice}} {{depth}}

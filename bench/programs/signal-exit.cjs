require('signal-exit').onExit(() => {});

import { createServer } from 'node:net';

createServer((socket) =>
  socket.on('data', (chunk) => socket.write(chunk)).on('error', () => undefined),
).listen(process.argv[2], () => console.log('ready'));

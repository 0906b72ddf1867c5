import { once } from 'node:events';
import { connect } from 'node:net';

const MESSAGE = Buffer.alloc(32);

/** The least that a call can be: fixed bytes each way, no parsing, and one write for the calls of one tick. */
export async function echoClient(file: string): Promise<{ call: () => Promise<void> } & Disposable> {
  const socket = connect(file);
  await once(socket, 'connect');
  const batch = Buffer.alloc(1024 * MESSAGE.length);
  const waiting: (() => void)[] = [];
  let received = 0;
  let unsent = 0;
  socket.on('data', (chunk) => {
    for (received += chunk.length; received >= MESSAGE.length; received -= MESSAGE.length)
      waiting.shift()?.();
  });
  const flush = (): void => {
    socket.write(batch.subarray(0, unsent * MESSAGE.length));
    unsent = 0;
  };
  const call = (): Promise<void> =>
    new Promise((resolve) => {
      if (waiting.push(resolve) === 1) socket.write(MESSAGE);
      else if (unsent++ === 0) process.nextTick(flush);
    });
  return { call, [Symbol.dispose]: () => socket.destroy() };
}

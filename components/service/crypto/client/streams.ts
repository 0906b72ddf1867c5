import { Transform } from 'node:stream';
import type { MultipartOperation } from './multipart.js';

interface Streamable extends MultipartOperation {
  update(data: Uint8Array): Promise<Uint8Array | void>;
  finish(): Promise<Uint8Array>;
}

/** A stream of what the operation's `update` and `finish` give. Destroying the stream aborts the operation. */
export function streamOf(start: () => Promise<Streamable>): Transform {
  let operation: Streamable | undefined;
  const present = (output: Uint8Array | void): Uint8Array | undefined =>
    output?.length ? output : undefined;
  return new Transform({
    construct(done) {
      start().then((started) => {
        operation = started;
        done();
      }, done);
    },
    transform(chunk: Uint8Array, _encoding, done) {
      operation?.update(chunk).then((output) => done(null, present(output)), done);
    },
    flush(done) {
      operation?.finish().then((output) => done(null, present(output)), done);
    },
    destroy(error, done) {
      void Promise.resolve(operation?.abort()).then(() => done(error));
    },
  });
}

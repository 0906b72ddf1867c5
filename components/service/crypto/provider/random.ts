import type { Connection, Handlers } from './connection.js';
import { checkOutputLength } from './slices.js';

export function randomHandlers({ backend }: Connection): Handlers<'generateRandom'> {
  return {
    generateRandom({ size }) {
      checkOutputLength(size);
      return { randomBytes: backend.random(Number(size)) };
    },
  };
}

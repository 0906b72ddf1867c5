import type { Connection, Handlers } from './connection.js';
import { checkOutputLength } from './slices.js';

export function randomHandlers({ backend }: Connection): Handlers<'generateRandom'> {
  return {
    generateRandom({ size }) {
      const length = Number(size);
      checkOutputLength(length);
      return { randomBytes: backend.random(length) };
    },
  };
}

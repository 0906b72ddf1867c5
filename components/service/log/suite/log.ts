import assert from 'node:assert/strict';
import { randomBytes } from 'node:crypto';
import { LogClient } from '../../../../protocols/service/log/generated/index.js';
import { assertFails, defineSuite, type TestContext } from '../../../testing/suite.js';
import { Log } from '../client/log.js';

const newMark = (): string => `test ${randomBytes(4).toString('hex')}`;

/** The messages that start with `mark`, as "LEVEL:REST". */
async function readBack(context: TestContext, mark: string): Promise<string[]> {
  const recent = await new Log(context.caller).recent();
  if (recent.length === 0) context.skip('the service keeps no history');
  return recent
    .filter(({ message }) => message.startsWith(mark))
    .map(({ level, message }) => `${level}:${message.slice(mark.length)}`);
}

export default defineSuite({
  group: 'log',
  services: ['log'],
  tests: {
    async 'keeps messages in order, with their levels and their text'(context) {
      const [log, mark] = [new Log(context.caller), newMark()];
      await Promise.all([log.debug(`${mark}é`), log.info(`${mark}"\n%s`), log.warn(mark), log.error(mark)]);
      assert.deepEqual(await readBack(context, mark), ['debug:é', 'info:"\n%s', 'warn:', 'error:']);
    },
    async 'ends a C string at its NUL or its length'(context) {
      const [client, mark] = [new LogClient(context.caller), newMark()];
      const [ended, unended] = [Buffer.from(`${mark}one\n\0rest`), Buffer.from(`${mark}two!`)];
      await client.puts({ length: BigInt(ended.length), text: ended });
      await client.puts({ length: BigInt(unended.length - 1), text: unended });
      assert.deepEqual(await readBack(context, mark), ['info:one', 'info:two']);
    },
    async "shows no client another's messages"(context) {
      const [other, mark] = [new Log(context.otherClient()), newMark()];
      await new Log(context.caller).info(mark);
      assert.ok((await other.recent()).every(({ message }) => message !== mark));
    },
    async 'refuses a wrong length, an unknown level and an oversized message'({ caller }) {
      const client = new LogClient(caller);
      await assertFails(
        client.puts({ length: 2n ** 63n, text: Buffer.from('x') }),
        'RPC_INVALID_REQUEST_BODY',
      );
      await assertFails(client.write({ level: 4, message: 'x' }), 'INVALID_ARGUMENT');
      await assertFails(client.write({ message: 'x'.repeat(20000) }), 'INVALID_ARGUMENT');
    },
  },
});

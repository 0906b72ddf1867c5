import type { Command } from 'commander';
import { listClients, removeClient } from '../crypto/administration.js';
import { addConnectionOptions, type ConnectionOptions, withSession } from '../kit/connection.js';
import { formatTable, JSON_OPTION, type JsonOption, printResult } from '../kit/output.js';
import { parseUuid, withExamples } from '../kit/usage.js';

type Options = ConnectionOptions & JsonOption;

const EXAMPLES = {
  list: 'admin list-clients --connect unix:admin.sock',
  remove: 'admin remove-client 1b7e2d63-4c8e-4fa9-b2d5-6e3f9a01c472 --connect unix:admin.sock',
};

async function list(options: Options): Promise<void> {
  const clients = await withSession(options, listClients);
  const rows = clients.map(({ client, services }) => [client, services.join(', ')]);
  printResult(options, clients, formatTable([['CLIENT', 'HAS DATA IN'], ...rows]));
}

async function remove(client: string, options: Options): Promise<void> {
  const removed = await withSession(options, (session) => removeClient(session, client));
  printResult(
    options,
    { client, removed },
    formatTable([['SERVICE', 'REMOVED'], ...Object.entries(removed)]),
  );
}

export default (program: Command): void => {
  const admin = program
    .command('admin')
    .description('manage clients, as one of the services\' "administrators"');
  withExamples(admin, EXAMPLES.list, EXAMPLES.remove);

  withExamples(admin.command('list-clients'), EXAMPLES.list)
    .description('list the clients that have keys or objects')
    .action(list);
  withExamples(admin.command('remove-client'), EXAMPLES.remove)
    .description("destroy one client's keys and objects for good, write-once objects too")
    .argument('<uuid>', 'the client', parseUuid)
    .action(remove);

  for (const verb of admin.commands) addConnectionOptions(verb.option(...JSON_OPTION));
};

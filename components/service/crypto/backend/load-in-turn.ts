import { KeyedQueue } from '../../../common/keyed-queue.js';

const loads = new KeyedQueue<'modules'>();

/** Jest, which users may run the service under, cannot link two imports that share a module at once. */
export async function loadInTurn<Module>(load: () => Promise<Module>): Promise<Module> {
  return loads.run('modules', load);
}

// Where the `subscribers` commands find the list: in the database, whether or not the service is running, or with `--url` in
// another instance.
import { ApiError, OperatorError } from '@/lib/base/core/errors';
import { DEFAULT_PAGE } from '@/lib/base/core/pages';
import { loadConfig } from '@/lib/data/config/load';
import { findPage, pagesOf } from '@/lib/data/config/pages';
import { isReplicated } from '@/lib/data/store/replicated';
import { Store } from '@/lib/data/store/store';
import { parseBody, REQUESTS } from '@/lib/domain/admin/requests';
import type { ListPage } from '@/lib/domain/subscribers/choices';
import { describeSubscriber, type DescribedSubscriber } from '@/lib/domain/subscribers/describe';
import {
  addSubscriber,
  editSubscriber,
  removeSubscriber,
  scrubNow,
  subscriberWith,
  type ListChange,
} from '@/lib/domain/subscribers/list';
import { callApi, type ClientOptions } from './client';
import { pageOption } from './page-option';

const PAGE_SIZE = 1000;

/** `body` is that of the API's route. */
export interface SubscriberList {
  find(search: string, pageId: string | undefined): Promise<DescribedSubscriber[]>;
  add(body: object): Promise<DescribedSubscriber>;
  edit(id: string, body: object): Promise<DescribedSubscriber>;
  remove(id: string, atRequest: boolean): Promise<void>;
}

/** A default page that shows all public targets is known without the targets' secrets, which a shell may lack. */
export function listPage(file: string, id: string | undefined): ListPage {
  const [{ access, config }] = pagesOf(loadConfig(file, { only: ['server.basic_auth', 'page.show'] }));
  return pageOption(file, id ?? (config.page.show && DEFAULT_PAGE)) ?? { id: DEFAULT_PAGE, access };
}

export async function withDatabase<Value>(
  file: string,
  { readonly }: { readonly: boolean },
  work: (store: Store) => Value | Promise<Value>,
): Promise<Value> {
  const store = Store.beside(loadConfig(file, { only: ['storage'] }).storage.sqlite_path, { readonly });
  try {
    return await work(store);
  } catch (error) {
    throw error instanceof ApiError
      ? new OperatorError(error.message, [400, 404, 413].includes(error.httpStatus) ? 2 : 1)
      : error;
  } finally {
    store.close();
  }
}

export function changeIn<Value>(store: Store, work: (change: ListChange) => Value): Promise<Value> {
  const note = (action: string): void =>
    store.admin.record({ at: Date.now(), credential: 'the command', address: 'this machine', action });
  return store.writeWhenUnlocked(() => work({ store, now: Date.now(), note }));
}

function localList(file: string): SubscriberList {
  const pages = new Map<string, ListPage | undefined>();
  const pageOf = (id: string): ListPage | undefined => {
    if (!pages.has(id))
      pages.set(id, id === DEFAULT_PAGE ? listPage(file, undefined) : findPage(loadConfig(file), id));
    return pages.get(id);
  };
  const described = (store: Store, id: string | number): DescribedSubscriber => {
    const row = subscriberWith(store, `${id}`);
    return describeSubscriber(store, row, pageOf(row.page), Date.now());
  };
  return {
    find: (search, pageId) =>
      withDatabase(file, { readonly: true }, (store) =>
        store.subscribers
          .list(search, Number.MAX_SAFE_INTEGER, undefined, pageId)
          .map(({ id }) => described(store, id)),
      ),
    add: (body) =>
      withDatabase(file, { readonly: false }, async (store) => {
        const input = parseBody(REQUESTS.NewSubscriber, body);
        const page = listPage(file, input.page);
        return described(store, await changeIn(store, (change) => addSubscriber(change, page, input)));
      }),
    edit: (id, body) =>
      withDatabase(file, { readonly: false }, async (store) => {
        const input = parseBody(REQUESTS.SubscriberChange, body);
        const page = pageOf(subscriberWith(store, id).page);
        await changeIn(store, (change) => editSubscriber(change, subscriberWith(store, id), page, input));
        await scrubNow(store);
        return described(store, id);
      }),
    remove: (id, atRequest) =>
      withDatabase(file, { readonly: false }, async (store) => {
        await changeIn(store, (change) => removeSubscriber(change, id, atRequest));
        await scrubNow(store);
      }),
  };
}

function remoteList(options: ClientOptions): SubscriberList {
  return {
    async find(q, page = '') {
      const found: DescribedSubscriber[] = [];
      for (let before: number | null = Number.MAX_SAFE_INTEGER; before !== null;) {
        const query = new URLSearchParams({ q, page, limit: `${PAGE_SIZE}`, before: `${before}` });
        const answer: { subscribers: DescribedSubscriber[]; next_before: number | null } = await callApi(
          options,
          'GET',
          `/subscribers?${query}`,
        );
        found.push(...answer.subscribers);
        before = answer.next_before;
      }
      return found;
    },
    add: (body) => callApi(options, 'POST', '/subscribers', body),
    edit: (id, body) => callApi(options, 'PATCH', `/subscribers/${id}`, body),
    remove: async (id, atRequest) =>
      void (await callApi(options, 'DELETE', `/subscribers/${id}?at_request=${atRequest}`)),
  };
}

/** With a standby, only the active instance may change the database, so the commands go through the API. */
export function hasStandby(file: string): boolean {
  return isReplicated(loadConfig(file, { only: ['storage'] }).storage.sqlite_path);
}

export function subscriberList(options: ClientOptions): SubscriberList {
  return options.url === undefined && !hasStandby(options.config)
    ? localList(options.config)
    : remoteList(options);
}

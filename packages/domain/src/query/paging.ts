import { wholeNumber } from '../options.js';

/** One page of a search. `total` counts root entities, whatever relations the criteria go through. */
export interface Page<Item> {
  items: Item[];
  total: number;
  /** The page that was really served, from 1. */
  page: number;
  pageSize: number;
  /** 0 when nothing matches. */
  pageCount: number;
}

/** The page size when none is asked for, and the largest that may be asked for. */
export interface PageSizes {
  readonly pageSize: number;
  readonly maxPageSize: number;
}

/** Completes a service's page sizes from the application's, and those from the defaults. */
export function pageSizes(own: Partial<PageSizes>, configured: Partial<PageSizes> = {}): PageSizes {
  const wanted = own.pageSize ?? configured.pageSize ?? 15;
  const maxPageSize = own.maxPageSize ?? configured.maxPageSize ?? Math.max(wanted, 100);
  return { pageSize: Math.min(wanted, maxPageSize), maxPageSize };
}

/** Counts first, since a page past the end has to become the last one before it is fetched. */
export async function fetchPage<Item>(
  options: { readonly page?: unknown; readonly pageSize?: unknown },
  sizes: PageSizes,
  count: () => Promise<number>,
  fetch: (limit: number, offset: number) => Promise<Item[]>,
): Promise<Page<Item>> {
  const pageSize = wholeNumber('pageSize', options.pageSize, 1, sizes.maxPageSize) ?? sizes.pageSize;
  const wanted = wholeNumber('page', options.page) ?? 1;
  const total = await count();
  const pageCount = Math.ceil(total / pageSize);
  const page = Math.max(1, Math.min(wanted, pageCount));
  const items = total === 0 ? [] : await fetch(pageSize, (page - 1) * pageSize);
  return { items, total, page, pageSize, pageCount };
}

# Serves simstudy's calls of R estimators, with base R alone. r_session.py is the other end.
#
# A request is one line on standard input: a serialised value in hexadecimal. The reply is a line
# of the same kind on standard output, after a token that tells it from what the user prints.

local(envir = new.env(parent = baseenv()), {
  token <- commandArgs(trailingOnly = TRUE)[[1]]
  functions <- new.env()
  digit <- integer(128)
  digit[utf8ToInt("0123456789abcdef")] <- 0:15

  receive <- function() {
    input <- file("stdin")  # opened each time, since user code may close all connections
    on.exit(close(input))
    line <- readLines(input, n = 1)
    if (!length(line)) quit(save = "no")
    digits <- digit[as.integer(charToRaw(line))]
    with_names(unserialize(as.raw(digits[c(TRUE, FALSE)] * 16L + digits[c(FALSE, TRUE)])))
  }

  send <- function(value) {
    reply <- plain(value)  # first, since a result may be refused
    bytes <- serialize(list(NULL, list(reply, plain(news()))), NULL, version = 2)
    while (sink.number() > 0) sink()
    cat(token, paste(bytes, collapse = ""), "\n", sep = "")
    flush(stdout())
  }

  # Attributes do not travel: both ways, a value is the pair of its names and its bare elements.
  with_names <- function(pair) {
    value <- if (is.list(pair[[2]])) lapply(pair[[2]], with_names) else pair[[2]]
    if (!is.null(value)) names(value) <- pair[[1]]
    value
  }

  plain <- function(value, as_rows = FALSE) {
    if (is.matrix(value) && length(value) > 1 && !is.null(colnames(value))) {
      value <- as.data.frame(value)
    }
    if (is.data.frame(value)) {
      is_curve <- all(c("time", "estimate") %in% names(value)) && !as_rows
      value <- if (is_curve) curves_of(value) else rows_of(value)
    }
    if (is.factor(value)) value <- as.character(value)
    labels <- if (!is.null(names(value))) enc2utf8(names(value))
    list(labels, switch(typeof(value),
      "NULL" = NULL,
      list = lapply(seq_along(unclass(value)), function(i) {
        plain(.subset2(value, i), as_rows || identical(labels[i], "tables"))
      }),
      character = enc2utf8(as.character(value)),
      logical = as.logical(value),
      integer = ,
      double = as.double(value),
      closure = stop(
        "the result holds a function, which cannot leave R; return its values, ",
        "such as truth = f(time) for a curve"
      ),
      language = stop(
        "the result holds a call or a formula, as a fitted model does; return the numbers ",
        "themselves, such as list(estimate = ..., se = ...), with time = ... for a curve"
      ),
      stop("the result holds a value of type ", typeof(value), ", not a number")
    ))
  }

  rows_of <- function(frame) {
    rows <- lapply(seq_len(nrow(frame)), function(i) lapply(frame, `[[`, i))
    if (nrow(frame) > 1 && !"target" %in% names(frame)) names(rows) <- rownames(frame)
    rows
  }

  # A curve for each target. A column that has one value for the whole curve gives that value.
  curves_of <- function(frame) {
    along <- c("time", "estimate", "se", "lower", "upper", "band_lower", "band_upper", "truth")
    target <- if ("target" %in% names(frame)) as.character(frame$target) else rep("", nrow(frame))
    lapply(unname(split(frame, factor(target, unique(target)))), function(rows) {
      sapply(names(rows), simplify = FALSE, function(name) {
        if (name %in% along) return(rows[[name]])
        if (length(unique(rows[[name]])) > 1) stop("the column ", name, " varies within a curve")
        rows[[name]][[1]]
      })
    })
  }

  # What has been loaded since the last reply: files that were not sent, and packages' versions.
  new_files <- list()
  reported <- 0

  note_file <- function(file) {
    if (is.character(file) && file.exists(file)) {
      bytes <- readBin(file, "raw", file.size(file))
      new_files[[normalizePath(file, "/")]] <<- paste(bytes, collapse = "")
    }
  }

  version_of <- function(package) {
    version <- unname(getNamespaceVersion(package))
    home <- getNamespaceInfo(package, "path")
    about <- drop(read.dcf(file.path(home, "DESCRIPTION"), c("Priority", "Repository")))
    if (about["Priority"] %in% "base") return(NULL)
    # A package from no repository is someone's own, and may change while its version does not.
    if (!is.na(about["Repository"])) return(version)
    code <- list.files(file.path(home, c("R", "libs")), full.names = TRUE, recursive = TRUE)
    paste0(version, "+", paste(substr(tools::md5sum(code), 1, 4), collapse = ""))
  }

  news <- function() {
    found <- list(files = if (length(new_files)) new_files)
    new_files <<- list()
    if (length(loadedNamespaces()) != reported) {
      reported <<- length(loadedNamespaces())
      versions <- unlist(sapply(setdiff(loadedNamespaces(), "base"), version_of, simplify = FALSE))
      if (length(versions)) names(versions) <- paste0("R:", names(versions))
      found$packages <- c(R = as.character(getRversion()), versions)
    }
    found
  }

  # A setting is a function with its options: one method. The R options that it sets in a call,
  # and the packages that it attaches, are put away while another setting runs.
  put_away <- new.env()
  present <- "none"
  usual <- list(options = options(), search = search())
  set_by_script <- NULL

  switch_to <- function(setting) {
    if (setting == present) return()
    now <- options()
    defaults <- setdiff(names(now), c(names(usual$options), set_by_script))
    usual$options[defaults] <<- now[defaults]  # a package sets its own only once, as it loads
    known <- union(names(now), names(usual$options))
    changed <- known[!mapply(identical, now[known], usual$options[known])]
    attached <- grep("^package:", setdiff(search(), usual$search), value = TRUE)
    for (name in attached) detach(name, character.only = TRUE, force = TRUE)
    set <- options(structure(usual$options[changed], names = changed))
    put_away[[present]] <- list(options = set, packages = sub("package:", "", rev(attached)))
    options(as.list(put_away[[setting]]$options))
    for (name in put_away[[setting]]$packages) suppressMessages(attachNamespace(name))
    present <<- setting
  }

  # Each script has an environment of its own, in which source() reads the texts that were sent.
  load_script <- function(request) {
    outer <- new.env(parent = globalenv())
    home <- new.env(parent = outer)
    run <- function(text, name, where) {
      lines <- srcfilecopy(name, strsplit(text, "\n", fixed = TRUE)[[1]])
      code <- parse(text = text, srcfile = lines, keep.source = TRUE, encoding = "UTF-8")
      invisible(list(value = eval(code, where), visible = FALSE))
    }
    outer$source <- function(file, local = FALSE, ...) {
      where <- if (is.environment(local)) local else if (local) parent.frame() else home
      sent <- if (is.character(file)) request$sourced[[file]]
      if (!is.null(sent)) return(run(sent[[1]], sent[[2]], where))
      note_file(file)
      base::source(file, local = where, ...)
    }
    outer$options <- function(...) {
      set_by_script <<- union(set_by_script, names(list(...)))
      base::options(...)
    }
    outer$sys.source <- function(file, ...) {
      note_file(file)
      base::sys.source(file, ...)
    }
    switch_to("none")
    set.seed(1, "default", "default", "default")  # what a script draws is the same on all workers
    suppressPackageStartupMessages(run(request$text, request$file, home))
    usual <<- list(options = options(), search = search())
    found <- get0(request$name, home, mode = "function", inherits = FALSE)
    if (is.null(found)) {
      return(list(defined = as.list(Filter(function(name) is.function(home[[name]]), ls(home)))))
    }
    functions[[request$name]] <- found
    list(formals = lapply(formals(found), function(default) {
      if (identical(default, quote(expr = ))) return(list(required = TRUE))
      list(default = if (is.language(default)) paste(deparse(default), collapse = "") else default)
    }))
  }

  as_frame <- function(sample) {
    columns <- lapply(sample$columns, function(column) replace(column, is.na(column), NA))
    for (name in sample$dates) columns[[name]] <- .POSIXct(columns[[name]], "UTC")
    for (name in names(sample$levels)) {
      labels <- sample$levels[[name]]
      columns[[name]] <- factor(labels[columns[[name]] + 1], labels)
    }
    structure(
      columns,
      class = "data.frame", row.names = seq_along(columns[[1]]), arms = sample$arms,
      time = sample[["time"]]
    )
  }

  further_sample <- function(kind, ...) {
    send(list(wants_a_sample = kind, ...))
    sample <- receive()
    if (!is.null(sample$error)) stop(sample$error, call. = FALSE)
    as_frame(sample)
  }

  independent_sample <- function() further_sample("independent")

  # What is known of the looks, and the functions that fetch a sample.
  looks_of <- function(known) {
    is_positive <- function(x) is.numeric(x) && length(x) == 1 && is.finite(x) && x > 0
    at <- function(look) {
      if (!is_positive(look) || !look %in% seq_along(known$times)) {
        stop("the looks are numbered 1 to ", length(known$times), call. = FALSE)
      }
      further_sample("look", look = as.double(look))
    }
    cut <- function(events = NULL, time = NULL) {
      given <- Filter(Negate(is.null), list(events = events, time = time))
      if (!length(given) || !all(vapply(given, is_positive, NA)) || any(events %% 1 != 0)) {
        stop("a cut needs a whole number of `events` or a `time`, above 0", call. = FALSE)
      }
      do.call(further_sample, c("cut", lapply(given, as.double)))
    }
    c(known, at = at, cut = cut)
  }

  call_function <- function(request) {
    switch_to(request$setting)
    data <- as_frame(request$sample)
    attr(data, "looks") <- looks_of(request$looks)
    # 10403 selects R's default generators, and 624 makes the Mersenne twister start afresh.
    assign(".Random.seed", c(10403L, 624L, request$state), envir = globalenv())
    scope <- list2env(list(estimator = functions[[request$name]], data = data), parent = globalenv())
    # By name, or an option such as `d` would be taken for an abbreviation of `data`.
    sample <- list(quote(data))
    names(sample) <- sub("...", "", names(formals(scope$estimator))[[1]], fixed = TRUE)
    if ("independent_sample" %in% names(formals(scope$estimator))) {
      sample["independent_sample"] <- list(if (request$can_draw) independent_sample)
    }
    eval(as.call(c(quote(estimator), sample, request$options)), scope)
  }

  # The lines of the user's files that are running, as Python would show them.
  calls_now <- function() {
    places <- Filter(Negate(is.null), lapply(sys.calls(), attr, "srcref"))
    paste(unique(vapply(places, function(place) {
      file <- attr(place, "srcfile")
      line <- trimws(getSrcLines(file, place[[1]], place[[1]]))
      sprintf('  File "%s", line %d\n    %s\n', file$filename, place[[1]], c(line, "")[[1]])
    }, "")), collapse = "")
  }

  failed_at <- NULL

  answer <- function(request) {
    warned <- list()
    warned_at <- NULL
    failed_at <<- NULL
    note <- function(warning) {
      if (!length(warned)) warned_at <<- calls_now()
      warned[[length(warned) + 1]] <<- conditionMessage(warning)
      tryInvokeRestart("muffleWarning")
    }
    locate <- function(error) failed_at <<- calls_now()
    action <- if (is.null(request$text)) call_function else load_script
    value <- withCallingHandlers(action(request), warning = note, error = locate)
    send(list(value = value, warnings = unique(warned), warned_at = warned_at))
  }

  send(list(pid = Sys.getpid(), folder = tempdir()))
  repeat {
    request <- receive()
    tryCatch(answer(request), error = function(error) {
      send(list(error = paste(conditionMessage(error), collapse = " "), failed_at = failed_at))
    })
  }
})

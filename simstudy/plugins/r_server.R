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

  plain <- function(value) {
    if (is.matrix(value) && length(value) > 1 && !is.null(colnames(value))) {
      value <- as.data.frame(value)
    }
    if (is.data.frame(value)) value <- rows_of(value)
    if (is.factor(value)) value <- as.character(value)
    labels <- if (!is.null(names(value))) enc2utf8(names(value))
    list(labels, switch(typeof(value),
      "NULL" = NULL,
      list = lapply(unname(unclass(value)), plain),
      character = enc2utf8(as.character(value)),
      logical = as.logical(value),
      integer = ,
      double = as.double(value),
      stop("the result holds a value of type ", typeof(value), ", not a number")
    ))
  }

  rows_of <- function(frame) {
    rows <- lapply(seq_len(nrow(frame)), function(i) lapply(frame, `[[`, i))
    if (nrow(frame) > 1 && !"target" %in% names(frame)) names(rows) <- rownames(frame)
    rows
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
  packages_before <- 0

  switch_to <- function(setting) {
    if (setting == present) return()
    now <- options()
    if (length(loadedNamespaces()) > packages_before) {  # a package sets its defaults only once
      added <- setdiff(names(now), names(usual$options))
      usual$options[added] <<- now[added]
    }
    known <- union(names(now), names(usual$options))
    changed <- known[!mapply(identical, now[known], usual$options[known])]
    attached <- grep("^package:", setdiff(search(), usual$search), value = TRUE)
    for (name in attached) detach(name, character.only = TRUE, force = TRUE)
    set <- options(structure(usual$options[changed], names = changed))
    put_away[[present]] <- list(options = set, packages = sub("package:", "", rev(attached)))
    options(as.list(put_away[[setting]]$options))
    for (name in put_away[[setting]]$packages) suppressMessages(attachNamespace(name))
    present <<- setting
    packages_before <<- length(loadedNamespaces())
  }

  # Each script has an environment of its own, in which source() reads the texts that were sent.
  load_script <- function(request) {
    outer <- new.env(parent = globalenv())
    home <- new.env(parent = outer)
    run <- function(text, name, where) {
      code <- parse(text = text, srcfile = name, keep.source = FALSE, encoding = "UTF-8")
      invisible(list(value = eval(code, where), visible = FALSE))
    }
    outer$source <- function(file, local = FALSE, ...) {
      where <- if (is.environment(local)) local else if (local) parent.frame() else home
      text <- if (is.character(file)) request$sourced[[file]]
      if (!is.null(text)) return(run(text, file, where))
      note_file(file)
      base::source(file, local = where, ...)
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

  call_function <- function(request) {
    switch_to(request$setting)
    columns <- lapply(request$columns, function(column) replace(column, is.na(column), NA))
    for (name in request$dates) columns[[name]] <- .POSIXct(columns[[name]], "UTC")
    for (name in names(request$levels)) {
      labels <- request$levels[[name]]
      columns[[name]] <- factor(labels[columns[[name]] + 1], labels)
    }
    data <- structure(
      columns,
      class = "data.frame", row.names = seq_along(columns[[1]]), arms = request$arms
    )
    # 10403 selects R's default generators, and 624 makes the Mersenne twister start afresh.
    assign(".Random.seed", c(10403L, 624L, request$state), envir = globalenv())
    scope <- list2env(list(estimator = functions[[request$name]], data = data), parent = globalenv())
    # By name, or an option such as `d` would be taken for an abbreviation of `data`.
    sample <- list(quote(data))
    names(sample) <- sub("...", "", names(formals(scope$estimator))[[1]], fixed = TRUE)
    eval(as.call(c(quote(estimator), sample, request$options)), scope)
  }

  answer <- function(request) {
    warned <- list()
    note <- function(warning) {
      warned[[length(warned) + 1]] <<- conditionMessage(warning)
      tryInvokeRestart("muffleWarning")
    }
    action <- if (is.null(request$text)) call_function else load_script
    value <- withCallingHandlers(action(request), warning = note)
    send(list(value = value, warnings = unique(warned)))
  }

  send(list(pid = Sys.getpid(), folder = tempdir()))
  repeat {
    request <- receive()
    tryCatch(answer(request), error = function(error) {
      send(list(error = paste(conditionMessage(error), collapse = " ")))
    })
  }
})
